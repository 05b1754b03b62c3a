"""Fits the country model, with Adagrad."""

import numpy as np

from ....compiled import kernel, routine
from ....density.fast_math import exp_negative
from ....ragged import Array
from ....text.ngrams import Ngrams
from ....text.tokens import LOCATION, Texts
from ..country_model import CHARACTER_BUCKETS, CLASSES, STEPS_PER_UNIT, CountryModel, Inputs, inputs_of

# Tuned for the likelihood of held-out training users' countries.
_MAX_NGRAMS = 50_000  # The commonest. Each takes 64 bytes.
_EPOCHS = 2
_LEARNING_RATE = np.float32(0.45)
_FIRST_SQUARES = 0.05
_UNSEEN_USERS = 0.1


def fit_countries(
    texts: Texts, ngrams: Ngrams, rows: Array, lexicon_rows: int, countries: Array, country_count: int
) -> CountryModel:
    """`rows` has the lexicon's row of each n-gram, or -1, and `countries` has each post's."""
    country_users = np.bincount(countries, minlength=country_count) + _UNSEEN_USERS
    classes = np.minimum(np.argsort(np.argsort(-country_users, kind="stable")), CLASSES - 1).astype(np.int32)
    class_users = np.bincount(classes, country_users)

    users = np.bincount(rows[(rows >= 0) & (ngrams.fields != LOCATION)], minlength=lexicon_rows)
    chosen = np.argsort(-users, kind="stable")[: min(np.count_nonzero(users), _MAX_NGRAMS)]
    slots = np.full(lexicon_rows, -1, np.int32)
    slots[chosen] = np.arange(len(chosen))
    rarities = (1 + np.log(len(countries) / users[chosen])).astype(np.float32)

    weights = np.zeros((len(chosen) + CHARACTER_BUCKETS + 1, CLASSES), np.float32)
    weights[-1] = np.log(class_users / class_users.max())
    random = np.random.default_rng(0)
    order = np.concatenate([random.permutation(len(countries)) for _ in range(_EPOCHS)])
    _descend(inputs_of(texts, ngrams, rows, slots, rarities), classes[countries], order, weights)
    steps = np.clip(np.rint(weights * STEPS_PER_UNIT), -(2**15), 2**15 - 1).astype(np.int16)
    return CountryModel(slots, steps, rarities, classes, np.log(country_users / class_users[classes], dtype="f4"))


@kernel
def _descend(inputs: Inputs, classes: Array, order: Array, weights: Array) -> None:
    """Change `weights`, but for the bias in their last row, by one step for each post in `order`."""
    squares, errors = np.full_like(weights, _FIRST_SQUARES), np.empty(CLASSES, np.float32)
    for post in order:
        own = range(inputs.offsets[post], inputs.offsets[post + 1])
        for column in range(CLASSES):
            errors[column] = weights[-1, column]
        for at in own:
            for column in range(CLASSES):
                errors[column] += inputs.values[at] * weights[inputs.slots[at], column]
        _softmax_less_truth(errors, classes[post])
        for at in own:
            slot, value = inputs.slots[at], inputs.values[at]
            for column in range(CLASSES):
                slope = value * errors[column]
                squares[slot, column] += slope * slope
                weights[slot, column] -= _LEARNING_RATE * slope / np.sqrt(squares[slot, column])


@routine
def _softmax_less_truth(scores: Array, truth: int) -> None:
    """In place, this turns scores into the gradient of the loss by them."""
    best, total = scores[0], np.float32(0)
    for score in scores:
        best = max(best, score)
    for column in range(len(scores)):
        scores[column] = exp_negative(scores[column] - best)
        total += scores[column]
    for column in range(len(scores)):
        scores[column] = scores[column] / total - (column == truth)
