"""A logistic regression from a post's n-grams and characters to its country, as a second opinion for the network.

Lifts count each n-gram as if it stood alone. These weights are fitted together, so words that go together count once.
Characters bring what tokens drop or fold: emoji and accents. The location is left out, or most users would
teach it nothing about other words.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...ragged import Array
from ...text.ngrams import Ngrams
from ...text.tokens import DESCRIPTION, FIELD_COUNT, LANGUAGE, TEXT, Texts
from ..stored import StoredArrays, require

CLASSES = 32  # The countries with the most users, and then one class for all others.
STEPS_PER_UNIT = 1024  # Weights are stored as whole numbers.
_LEAST_LOG_ODDS = -12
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

    def log_odds(self, texts: Texts, ngrams: Ngrams, rows: Array) -> Array:
        """(posts, countries), against the likeliest class. `rows` has the lexicon's row of each n-gram, or -1."""
        scores = np.zeros((len(ngrams.offsets) - 1, CLASSES), np.float32)
        if len(self.slots):
            _score(
                inputs_of(texts, ngrams, np.where(rows >= 0, self.slots[rows], -1), self.rarities), self.weights, scores
            )
        scores -= scores.max(axis=1, keepdims=True)
        return np.maximum(scores.take(self.classes, axis=1) + self.log_shares, np.float32(_LEAST_LOG_ODDS))


class Inputs(NamedTuple):
    """A sparse vector for each post."""

    offsets: Array
    slots: Array  # Rows of the weights.
    values: Array


def inputs_of(texts: Texts, ngrams: Ngrams, slots: Array, rarities: Array) -> Inputs:
    """`slots` has each n-gram's row of weights, or -1."""
    posts = len(ngrams.offsets) - 1
    capacity = len(slots) + posts * _MAX_CHARACTERS
    inputs = Inputs(np.zeros(posts + 1, np.int64), np.empty(capacity, np.int32), np.empty(capacity, np.float32))
    _fill_inputs(texts, ngrams, slots, rarities, np.full(CHARACTER_BUCKETS, -1), inputs)
    return inputs


@kernel
def _fill_inputs(texts: Texts, ngrams: Ngrams, slots: Array, rarities: Array, last_posts: Array, out: Inputs) -> None:
    """A post's words make a vector of length 1, as do its characters. Its language and time zone count 1 each.

    `last_posts` is working space: the last post that had each bucket of characters.
    """
    count = 0
    for post in range(len(out.offsets) - 1):
        own, squares = range(ngrams.offsets[post], ngrams.offsets[post + 1]), 1e-6
        for at in own:
            if slots[at] >= 0 and ngrams.fields[at] < LANGUAGE:
                squares += rarities[slots[at]] ** 2
        for at in own:
            if slots[at] >= 0:
                out.slots[count] = slots[at]
                out.values[count] = rarities[slots[at]] / np.sqrt(squares) if ngrams.fields[at] < LANGUAGE else 1
                count += 1
        first = count
        for at in range(texts.offsets[post * FIELD_COUNT + TEXT], texts.offsets[post * FIELD_COUNT + DESCRIPTION + 1]):
            bucket = np.int64(texts.chars[at]) % CHARACTER_BUCKETS
            if (
                texts.chars[at] >= _FIRST_BEYOND_ASCII
                and last_posts[bucket] != post
                and count < first + _MAX_CHARACTERS
            ):
                last_posts[bucket], out.slots[count], count = post, len(rarities) + bucket, count + 1
        for at in range(first, count):
            out.values[at] = 1 / np.sqrt(count - first + _UNSEEN_CHARACTERS)
        out.offsets[post + 1] = count


@kernel
def _score(inputs: Inputs, weights: Array, scores: Array) -> None:
    """Write (posts, CLASSES) `scores`."""
    for post in range(len(scores)):
        for column in range(CLASSES):
            scores[post, column] = weights[-1, column] / STEPS_PER_UNIT
        for at in range(inputs.offsets[post], inputs.offsets[post + 1]):
            slot, value = np.uint32(inputs.slots[at]), inputs.values[at] * np.float32(1 / STEPS_PER_UNIT)
            for column in range(CLASSES):
                scores[post, column] += value * np.float32(weights[slot, column])
