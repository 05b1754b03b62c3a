"""The set of n-grams in each post of a batch."""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..ragged import Array
from .keys import extend_key
from .tokens import FIELD_COUNT, LANGUAGE, LOCATION, ONE_CHARACTER, RETWEETED_LOCATION, Tokens

_LONGEST_WHOLE_LOCATION_TOKENS = 12
_WHOLE_LOCATION_SEED = 5  # Other keys start from the number of their field. Model files store keys, so it is fixed.


class Ngrams(NamedTuple):
    """A row per post. N-gram `i` reads `chars[starts[i]:ends[i]]`; equal keys are the same n-gram."""

    chars: Array
    offsets: Array
    keys: Array
    fields: Array
    starts: Array
    ends: Array

    def text(self, index: int) -> str:
        return self.chars[self.starts[index] : self.ends[index]].tobytes().decode("utf-32-le")


def find_ngrams(tokens: Tokens, length: int, *, unify_fields: bool = False, whole_location: bool = False) -> Ngrams:
    """Runs of up to `length` words, or of one more than that where tokens are single characters.

    The same words in two fields are two n-grams, unless fields are unified. `whole_location` adds the location
    field as one more n-gram.
    """
    post_bounds = tokens.offsets[::FIELD_COUNT]
    room = len(tokens.keys) * (length + 1) + len(post_bounds)
    found = Ngrams(
        tokens.chars,
        np.zeros(len(post_bounds), np.int64),
        np.empty(room, np.uint64),
        np.empty(room, np.uint8),
        np.empty(room, np.int32),
        np.empty(room, np.int32),
    )
    most_in_a_post = int(np.diff(post_bounds).max(initial=0)) * (length + 1) + 1
    seen = np.full(2 << most_in_a_post.bit_length(), -1, np.int64)
    _find_ngrams(tokens, length, unify_fields, whole_location, seen, found)
    return Ngrams(found.chars, found.offsets, *(column[: found.offsets[-1]] for column in found[2:]))


@kernel
def _find_ngrams(
    tokens: Tokens, length: int, unify_fields: bool, whole_location: bool, seen: Array, found: Ngrams
) -> None:
    _, rows, token_starts, token_ends, styles, token_keys = tokens
    _, offsets, keys, fields, starts, ends = found
    mask = len(seen) - 1
    count = 0
    for row in range(len(rows) - 1):
        post, field = row // FIELD_COUNT, row % FIELD_COUNT
        row_start, row_end = rows[row], rows[row if field == RETWEETED_LOCATION else row + 1]
        has_whole = whole_location and field == LOCATION and 0 < row_end - row_start <= _LONGEST_WHOLE_LOCATION_TOKENS
        for first in range(row_start, row_end + has_whole):
            is_whole = first == row_end
            begin = row_start if is_whole else first
            key = np.uint64(_WHOLE_LOCATION_SEED if is_whole else 0 if unify_fields else field)
            all_characters = True
            for last in range(begin, row_end):
                all_characters &= styles[last] & ONE_CHARACTER != 0
                if not is_whole and (last - begin >= length + all_characters or (field >= LANGUAGE and last > begin)):
                    break
                key = extend_key(key, token_keys[last])
                if is_whole and last < row_end - 1:
                    continue
                # A slot that an earlier post filled counts as free, so the table is never cleared.
                slot = np.int64(key >> np.uint64(24)) & mask
                while seen[slot] >= offsets[post] and keys[seen[slot]] != key:
                    slot = (slot + 1) & mask
                if seen[slot] < offsets[post]:
                    seen[slot] = count
                    keys[count], fields[count] = key, field
                    starts[count], ends[count] = token_starts[begin], token_ends[last]
                    count += 1
        offsets[post + 1] = count
