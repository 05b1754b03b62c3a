"""The input and the output that the tokenizers share."""

from collections.abc import Sequence
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..posts.post import FIELDS, Post
from ..ragged import Array, offsets_from_lengths
from .keys import extend_key

FIELD_NAMES = tuple(FIELDS)
# After the paper's five fields comes the location of a retweeted author, which gives no n-grams.
TEXT, DESCRIPTION, LOCATION, LANGUAGE, TIME_ZONE, RETWEETED_LOCATION = range(6)
FIELD_COUNT = RETWEETED_LOCATION + 1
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
    is_retweet: Array  # (posts,): whether the text is someone else's

    @staticmethod
    def of(posts: Sequence[Post], fields: Sequence[str]) -> "Texts":
        """Fields that are not asked for are left empty. A retweeted author's location goes with `lo`."""
        chosen = [index for index, name in enumerate(FIELD_NAMES) if name in fields]
        columns = [map(attrgetter(FIELDS[FIELD_NAMES[index]]), posts) for index in chosen]
        is_retweet = [(post.is_retweet or post.original_location != "") and not post.is_self_retweet for post in posts]
        if LOCATION in chosen and any(is_retweet):
            chosen.append(RETWEETED_LOCATION)
            columns.append(map(_retweeted_location, posts))
        strings: list[str] = list(chain.from_iterable(zip(*columns, strict=True)))
        lengths = np.zeros((len(posts), FIELD_COUNT), np.int64)
        lengths[:, chosen] = np.fromiter(map(len, strings), np.int64, len(strings)).reshape(-1, len(chosen))
        chars = np.frombuffer("".join(strings).encode("utf-32-le", "surrogatepass"), np.uint32)
        return Texts(chars, offsets_from_lengths(lengths.ravel()), np.array(is_retweet, np.bool_))


def _retweeted_location(post: Post) -> str:
    return "" if post.is_self_retweet else post.original_location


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
