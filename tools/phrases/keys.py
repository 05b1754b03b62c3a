"""The keys that the reader will compute for the same words."""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from geoloc.places.phrase_table import EMPTY_KEY, KEY_BITS, spell
from geoloc.posts.post import Post
from geoloc.text.folding_tokenizer import tokenize
from geoloc.text.tokens import FIELD_COUNT, ONE_CHARACTER, Texts


class Spelled(NamedTuple):
    keys: np.ndarray
    tokens: np.ndarray  # How many each has
    letters: np.ndarray
    token_keys: np.ndarray  # Of all their tokens, one after another
    is_character: np.ndarray  # For each token


def spelled(phrases: Sequence[str]) -> Spelled:
    tokens = tokenize(Texts.of([Post(location=phrase) for phrase in phrases], ("lo",)))
    bounds, spans = tokens.offsets[::FIELD_COUNT].copy(), (tokens.chars, tokens.starts, tokens.ends)
    letters = np.diff(np.append(0, np.cumsum(tokens.ends - tokens.starts))[bounds])
    token_keys = _keys(np.arange(len(tokens.keys) + 1), *spans)
    return Spelled(_keys(bounds, *spans), np.diff(bounds), letters, token_keys, tokens.styles & ONE_CHARACTER != 0)


@numba.njit
def _keys(bounds: np.ndarray, chars: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    keys = np.empty(len(bounds) - 1, np.int64)
    for phrase in range(len(keys)):
        key = np.uint64(EMPTY_KEY)
        for token in range(bounds[phrase], bounds[phrase + 1]):
            key = spell(key, chars, starts[token], ends[token])
        keys[phrase] = key >> np.uint64(64 - KEY_BITS)
    return keys
