"""The input and the output that the tokenizers share."""

from collections.abc import Sequence
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from ..compiled import kernel
from ..posts.post import FIELDS, Post
from ..ragged import Array, offsets_from_lengths
from .keys import extend_key

FIELD_NAMES = tuple(FIELDS)
TEXT, DESCRIPTION, LOCATION, LANGUAGE, TIME_ZONE = range(5)
FIELD_COUNT = len(FIELD_NAMES)
SPACE = ord(" ")

# Bits of a token's style.
CAPITALISED = 1
ALL_CAPITALS = 2
ONE_CHARACTER = 4  # Not a word, but one character of a script without spaces.
IN_HASHTAG = 8
OPENS_PHRASE = 16  # First in its field, or after punctuation.


class Texts(NamedTuple):
    """Code points. Field `f` of post `p` is row `p * FIELD_COUNT + f`."""

    chars: Array
    offsets: Array

    @staticmethod
    def of(posts: Sequence[Post], fields: Sequence[str]) -> "Texts":
        """Fields that are not asked for are left empty."""
        chosen = [index for index, name in enumerate(FIELD_NAMES) if name in fields]
        values = map(attrgetter(*(FIELDS[FIELD_NAMES[index]] for index in chosen)), posts)
        strings: list[Any] = list(chain.from_iterable(values) if len(chosen) > 1 else values)
        lengths = np.zeros((len(posts), FIELD_COUNT), np.int64)
        lengths[:, chosen] = np.fromiter(map(len, strings), np.int64, len(strings)).reshape(-1, len(chosen))
        chars = np.frombuffer("".join(strings).encode("utf-32-le", "surrogatepass"), np.uint32)
        return Texts(chars, offsets_from_lengths(lengths.ravel()))


class Tokens(NamedTuple):
    """Token `t` is `chars[starts[t]:ends[t]]`, and a run of tokens reads as an n-gram. Rows are those of `Texts`."""

    chars: Array
    offsets: Array
    starts: Array
    ends: Array
    styles: Array
    keys: Array

    @staticmethod
    def with_room_for(texts: Texts) -> "Tokens":
        room = len(texts.chars) + 1
        return Tokens(
            np.empty(2 * room, np.uint32),
            np.zeros(len(texts.offsets), np.int64),
            np.empty(room, np.int32),
            np.empty(room, np.int32),
            np.zeros(room, np.uint8),
            np.empty(room, np.uint64),
        )

    def finished(self) -> "Tokens":
        """Cut to what a tokenizer wrote, and with keys."""
        count = self.offsets[-1]
        chars = self.chars[: self.ends[count - 1] if count else 0]
        tokens = Tokens(chars, self.offsets, *(column[:count] for column in self[2:]))
        _hash_tokens(tokens.chars, tokens.starts, tokens.ends, tokens.keys)
        return tokens


@kernel
def _hash_tokens(chars: Array, starts: Array, ends: Array, keys: Array) -> None:
    for token in range(len(starts)):
        key = np.uint64(0x243F6A8885A308D3)
        for at in range(starts[token], ends[token]):
            key = extend_key(key, np.uint64(chars[at]))
        keys[token] = key
