"""Writes JSON or msgpack into a buffer, a token at a time. Each routine takes a position and returns the next one.

In JSON every value is followed by a comma, which closing its list or map takes back.
"""

from collections.abc import Iterable
from typing import NamedTuple

import msgspec
import numpy as np

from ..compiled import exact_routine
from ..places.tree import Lines
from ..ragged import Array, offsets_from_lengths
from .rounding import MOST_BINARY_PLACES

MOST_NUMBER_BYTES = 24
WORD_BYTES = 8
BINARY = -1  # In place of a number of decimals: as many as spell a short binary fraction exactly.
MOST_CHARACTER_BYTES = 6
MAP, LIST = ord("{"), ord("[")
_COMMA, _QUOTE, _BACKSLASH, _MINUS, _POINT, _ZERO, _U, _SPACE = map(ord, ',"\\-.0u ')
_U64 = np.uint64


class Phrases(NamedTuple):
    """Keys or values that were encoded beforehand."""

    offsets: Array  # In words.
    words: Array  # Each phrase is padded to whole words of 8 bytes, the first byte lowest.
    sizes: Array  # In bytes.

    @staticmethod
    def of(values: Iterable[object], is_json: bool, are_keys: bool = False) -> "Phrases":
        ending = b":" if are_keys else b","
        parts = [msgspec.json.encode(value) + ending if is_json else msgspec.msgpack.encode(value) for value in values]
        padded = [part + bytes(-len(part) % WORD_BYTES) for part in parts]
        offsets = offsets_from_lengths([len(part) // WORD_BYTES for part in padded])
        return Phrases(offsets, np.frombuffer(b"".join(padded), "<u8"), np.array(list(map(len, parts)), np.int64))


@exact_routine
def phrase(out: Array, at: int, phrases: Phrases, index: int) -> int:
    """It writes whole words, so `out` needs one to spare."""
    to = _U64(at)
    for word in range(_U64(phrases.offsets[index]), _U64(phrases.offsets[index + 1])):
        value = phrases.words[word]
        for place in range(WORD_BYTES):
            out[to + _U64(place)] = value >> _U64(8 * place) & _U64(0xFF)
        to += _U64(WORD_BYTES)
    return at + phrases.sizes[index]


@exact_routine
def _big_endian(out: Array, at: int, tag: int, value: np.uint64, size: int) -> int:
    out[_U64(at)] = tag
    for place in range(size):
        out[_U64(at + size - place)] = value >> _U64(8 * place) & _U64(0xFF)
    return at + 1 + size


@exact_routine
def begin(out: Array, at: int, is_json: bool, kind: int, count: int) -> int:
    if is_json or count < 16:
        out[_U64(at)] = kind if is_json else (0x80 if kind == MAP else 0x90) + count
        return at + 1
    return _big_endian(out, at, 0xDF if kind == MAP else 0xDD, _U64(count), 4)


@exact_routine
def finish(out: Array, at: int, is_json: bool, kind: int) -> int:
    if not is_json:
        return at
    at -= out[_U64(at - 1)] == _COMMA
    out[_U64(at)], out[_U64(at + 1)] = kind + 2, _COMMA  # In ASCII, each closing bracket is two after its opening one.
    return at + 2


@exact_routine
def number(out: Array, at: int, is_json: bool, value: float, decimals: int) -> int:
    """`value` is finite, and already rounded to this many decimals. With none, it must not be negative."""
    if not is_json:
        if not decimals:
            return _big_endian(out, at, 0xCE if value < 2**32 else 0xCF, _U64(value), 4 if value < 2**32 else 8)
        if np.float64(np.float32(value)) == value:
            return _big_endian(out, at, 0xCA, _U64(np.float32(value).view(np.uint32)), 4)
        return _big_endian(out, at, 0xCB, np.float64(value).view(np.uint64), 8)
    out[_U64(at)] = _MINUS
    at += value < 0
    scaled, fives, ten = abs(value), _U64(1), _U64(10)
    if decimals == BINARY:  # One more binary place takes one more decimal.
        decimals = 0
        while decimals == 0 or (scaled != np.floor(scaled) and decimals < MOST_BINARY_PLACES):
            scaled, fives, decimals = 2 * scaled, _U64(5) * fives, decimals + 1
    else:
        unit = 1.0
        for _ in range(decimals):
            unit *= 10
        scaled *= unit
    digits = _U64(scaled + 0.5) * fives
    while decimals > 1 and digits % ten == 0:
        digits, decimals = digits // ten, decimals - 1
    count, bound = 1, ten
    while count < 19 and bound <= digits:
        count, bound = count + 1, bound * ten
    count = max(count, decimals + 1)
    end = at + count + (decimals > 0)
    for place in range(count):
        out[_U64(end - 1 - place - (0 < decimals <= place))] = _U64(_ZERO) + digits % ten
        digits //= ten
    if decimals:
        out[_U64(end - 1 - decimals)] = _POINT
    out[_U64(end)] = _COMMA
    return end + 1


@exact_routine
def joined(out: Array, at: int, is_json: bool, lines: Lines, indices: tuple[int, int, int]) -> int:
    """One string of these lines with commas between, leaving out an index of -1. They need no escaping."""
    size = -2
    for index in indices:
        size += lines.offsets[index + 1] - lines.offsets[index] + 1 if index >= 0 else 0
    at = start = _begin_text(out, at, is_json, size)
    for index in indices:
        if index >= 0:
            if at > start:
                out[_U64(at)], out[_U64(at + 1)], at = _COMMA, _SPACE, at + 2
            for place in range(lines.offsets[index], lines.offsets[index + 1] - 1):
                out[_U64(at)], at = lines.data[_U64(place)], at + 1
    return _finish_text(out, at, is_json)


@exact_routine
def _begin_text(out: Array, at: int, is_json: bool, size: int) -> int:
    if is_json or size < 32:
        out[_U64(at)] = _QUOTE if is_json else 0xA0 + size
        return at + 1
    return _big_endian(out, at, 0xD9 if size < 256 else 0xDB, _U64(size), 1 if size < 256 else 4)


@exact_routine
def _finish_text(out: Array, at: int, is_json: bool) -> int:
    if is_json:
        out[_U64(at)], out[_U64(at + 1)], at = _QUOTE, _COMMA, at + 2
    return at


@exact_routine
def _utf8_size(code: int) -> int:
    return 1 + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000)


@exact_routine
def text(out: Array, at: int, is_json: bool, chars: Array) -> int:
    """`chars` holds code points. Half of a surrogate pair becomes U+FFFD."""
    size = 0
    for code in chars:
        size += _utf8_size(code)
    at = _begin_text(out, at, is_json, size)
    for char in chars:
        code = 0xFFFD if 0xD800 <= char <= 0xDFFF else int(char)
        size = _utf8_size(code)
        if is_json and (code < 0x20 or code in (_QUOTE, _BACKSLASH)):
            low = code & 15
            out[at], out[at + 1], out[at + 2], out[at + 3] = _BACKSLASH, _U, _ZERO, _ZERO
            out[at + 4], out[at + 5], size = _ZERO + (code >> 4), _ZERO + low + 39 * (low > 9), 6
        else:
            out[_U64(at)] = code if size == 1 else (0xF00 >> size & 0xFF) | code >> 6 * (size - 1)
            for place in range(1, size):
                out[_U64(at + place)] = 0x80 | code >> 6 * (size - 1 - place) & 0x3F
        at += size
    return _finish_text(out, at, is_json)
