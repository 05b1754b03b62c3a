"""A logistic regression from a post's n-grams and characters to its country, as a second opinion for the network.

Lifts count each n-gram as if it stood alone. These weights are fitted together, so words that go together count once.
Characters bring what tokens drop or fold: emoji and accents. The location is left out, or most users would
teach it nothing about other words.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import kernel, prefetch, routine
from ...ragged import Array
from ...text.ngrams import Ngrams
from ...text.tokens import DESCRIPTION, FIELD_COUNT, LANGUAGE, TEXT, Texts
from ..stored import StoredArrays, require

_U = np.uint64
CLASSES = 32  # The countries with the most users, and then one class for all others.
STEPS_PER_UNIT = 1024  # Weights are stored as whole numbers.
_LEAST_LOG_ODDS = np.float32(-12)
_INPUTS_AHEAD = 16
CHARACTER_BUCKETS = 4093  # A prime, so that the blocks of Unicode interleave.
_FIRST_BEYOND_ASCII = 128
_MAX_CHARACTERS = 32  # Distinct ones, in a post.
_UNSEEN_CHARACTERS = 3  # So that one emoji does not count as much as a whole text.


class CountryModel(NamedTuple):
    slots: Array  # (n-grams of the lexicon,): each one's row of weights, or -1. Empty in a model that has none.
    weights: Array  # (rows + CHARACTER_BUCKETS + 1, CLASSES) int16. The last row is the bias.
    rarities: Array  # (rows,): the inverse document frequency
    classes: Array  # (countries,): each country's class
    log_shares: Array  # (countries,): of its class's users

    @staticmethod
    def empty(countries: int) -> "CountryModel":
        nothing, weights = np.zeros(0, np.int32), np.zeros((CHARACTER_BUCKETS + 1, CLASSES), np.int16)
        by_country = np.zeros(countries, np.int32), np.zeros(countries, np.float32)
        return CountryModel(nothing, weights, nothing.astype(np.float32), *by_country)

    def arrays(self) -> dict[str, Array]:
        return {f"country_{name}": array for name, array in self._asdict().items()}

    @staticmethod
    def restore(arrays: StoredArrays, ngrams: int, countries: int) -> "CountryModel":
        if not arrays.has("country_slots"):
            return CountryModel.empty(countries)
        rarities, slots = arrays.get("country_rarities", np.float32, None), arrays.get("country_slots", np.int32, None)
        weights = arrays.get("country_weights", np.int16, len(rarities) + CHARACTER_BUCKETS + 1, CLASSES)
        classes = arrays.get("country_classes", np.int32, countries)
        require(len(slots) in (0, ngrams) and bool((slots < len(rarities)).all()), "country_slots")
        require(bool(((classes >= 0) & (classes < CLASSES)).all()), "country_classes")
        require(bool((rarities > 1e-3).all()), "country_rarities")
        return CountryModel(slots, weights, rarities, classes, arrays.get("country_log_shares", np.float32, countries))

    def class_scores(self, texts: Texts, ngrams: Ngrams, rows: Array) -> Array:
        """(posts, CLASSES): log odds against the likeliest. `rows` has the lexicon's row of each n-gram, or -1."""
        scores = np.zeros((len(ngrams.offsets) - 1, CLASSES), np.float32)
        if len(self.slots):
            _score(inputs_of(texts, ngrams, rows, self.slots, self.rarities), self.weights, scores)
        return scores


@routine
def log_odds(model: CountryModel, class_scores: Array, country: int) -> np.float32:
    """From one post's scores."""
    at = np.uint32(country)
    return max(class_scores[np.uint32(model.classes[at])] + model.log_shares[at], _LEAST_LOG_ODDS)


class Inputs(NamedTuple):
    """A sparse vector for each post."""

    offsets: Array
    slots: Array  # Rows of the weights.
    values: Array


def inputs_of(texts: Texts, ngrams: Ngrams, rows: Array, slots: Array, rarities: Array) -> Inputs:
    """`rows` has the lexicon's row of each n-gram, or -1. `slots` and `rarities` are a CountryModel's."""
    posts = len(ngrams.offsets) - 1
    capacity = len(rows) + posts * _MAX_CHARACTERS + _INPUTS_AHEAD
    inputs = Inputs(np.zeros(posts + 1, np.int64), np.empty(capacity, np.int32), np.empty(capacity, np.float32))
    own_slots = slots.take(rows, mode="clip") | rows >> 31 if len(slots) else rows  # Row -1 has every bit set.
    _fill_inputs(texts, ngrams, own_slots, rarities, np.full(CHARACTER_BUCKETS, -1), inputs)
    return inputs


@kernel
def _fill_inputs(texts: Texts, ngrams: Ngrams, slots: Array, rarities: Array, last_posts: Array, out: Inputs) -> None:
    """A post's words make a vector of length 1, as do its characters. Its language and time zone count 1 each.

    `slots` has each n-gram's, or -1. `last_posts` is working space: the last post that had each bucket of characters.
    """
    count = _U(0)
    for post in range(len(out.offsets) - 1):
        first = words_end = count
        for at in range(_U(ngrams.offsets[post]), _U(ngrams.offsets[post + 1])):
            out.slots[count], out.values[count] = slots[at], 1
            count += _U(slots[at] >= 0)
            words_end = count if ngrams.fields[at] < LANGUAGE else words_end
        squares = 1e-6
        for at in range(first, words_end):
            out.values[at] = rarities[np.uint32(out.slots[at])]
            squares += out.values[at] ** 2
        for at in range(first, words_end):
            out.values[at] /= np.sqrt(squares)
        first, row = count, post * FIELD_COUNT
        for at in range(_U(texts.offsets[row + TEXT]), _U(texts.offsets[row + DESCRIPTION + 1])):
            if texts.chars[at] >= _FIRST_BEYOND_ASCII:
                bucket = texts.chars[at] % np.uint32(CHARACTER_BUCKETS)
                if last_posts[bucket] != post and count - first < _MAX_CHARACTERS:
                    last_posts[bucket], out.slots[count] = post, len(rarities) + np.int64(bucket)
                    count += _U(1)
        for at in range(first, count):
            out.values[at] = 1 / np.sqrt(np.int64(count - first) + _UNSEEN_CHARACTERS)
        out.offsets[post + 1] = count


@kernel
def _score(inputs: Inputs, weights: Array, scores: Array) -> None:
    """Write (posts, CLASSES) `scores`."""
    sums = np.empty(CLASSES, np.float32)  # Known to overlap no other array, so the loops over it are vectorised.
    for post in range(len(scores)):
        for column in range(CLASSES):
            sums[column] = weights[-1, column]
        for at in range(_U(inputs.offsets[post]), _U(inputs.offsets[post + 1])):
            prefetch(weights, inputs.slots[at + _U(_INPUTS_AHEAD)])
            slot, value = np.uint32(inputs.slots[at]), inputs.values[at]
            for column in range(CLASSES):
                sums[column] += value * np.float32(weights[slot, column])
        best = sums[0]
        for column in range(CLASSES):
            best = max(best, sums[column])
        for column in range(CLASSES):
            scores[post, column] = (sums[column] - best) / STEPS_PER_UNIT
