"""Splits a JSON file into its records: lines, the elements of arrays, or objects laid out in any other way."""

import re
from collections.abc import Callable, Iterator
from itertools import chain

from ..limits import MAX_MESSAGE_BYTES, MAX_NESTING, too_large
from .lines import split_lines
from .unpacking import CHUNK_BYTES, peek

# A personal archive assigns its array to a variable.
_ASSIGNMENT = re.compile(rb"\s*+(?:var )?[\w.]{1,100} ?= ?(?=\s*+\[)")
_JSON_START = re.compile(rb'[\s\x1e]*+(?:\{\s*+["}]|\[\s*+(?:[{\[\]]|null)|"\{\\")')
_LINE_OF_JSON = re.compile(rb'^[ \t\x1e]*+(?:\{\s*+".*\}|"\{\\".*\}"),?[ \t]*+$', re.MULTILINE)
_BETWEEN_RECORDS = re.compile(rb"(?:[\s,;\[\]\x00\x1a\x1e]++|\xef\xbb\xbf)*+")
_UP_TO_BRACKET = re.compile(rb'(?:[^"{}\[\]]++|"(?:[^"\\\n]++|\\.)*+")*+')
_NOT_AN_OBJECT = re.compile(rb'null|"(?:[^"\\\n]++|\\.)*+"|[^\n{]*+')
_SAMPLE_LINES = 50


def is_json(start: bytes) -> bool:
    return bool(_ASSIGNMENT.match(start) or _JSON_START.match(start)) or _share_of_json_lines(start) > 1 / 3


def split_records(chunks: Iterator[bytes], left_open: Callable[[], None]) -> Iterator[tuple[int, bytes]]:
    """Each record with the number of its first line. A line may still hold several: see `split_objects`."""
    start, chunks = peek(chunks, CHUNK_BYTES)
    if assignment := _ASSIGNMENT.match(start):
        next(chunks)
        return split_objects(chain([start[assignment.end() :]], chunks), left_open)
    if _share_of_json_lines(start) and not start.lstrip().startswith(b"["):
        return enumerate(split_lines(chunks), 1)
    return split_objects(chunks, left_open)


def _share_of_json_lines(start: bytes) -> float:
    lines = [line for line in start.lstrip().split(b"\n", _SAMPLE_LINES)[:-1] if line.strip()]
    whole_count = sum(1 for line in lines if _LINE_OF_JSON.match(line))
    # The inner lines of a pretty-printed object, some of which may look whole, are mostly `"key": value`.
    is_pretty = any(re.match(rb'\s*+"[^"]*+"\s*+:|\s*+\{\s*+$', line) for line in lines[:3])
    return 0 if is_pretty or not lines else whole_count / len(lines)


def split_objects(chunks: Iterator[bytes], left_open: Callable[[], None] = lambda: None) -> Iterator[tuple[int, bytes]]:
    """The outermost objects, by their brackets; and whatever else lies between them, for the reader to refuse.

    Raises UnreadableMessage at an object that is too large, since there is then no telling where the next one starts.
    `left_open` is called if the chunks end between two elements of an array.
    """
    buffer, position, exhausted = b"", 0, False
    line, open_arrays = 1, 0
    while True:
        start = _end_of(_BETWEEN_RECORDS, buffer, position)
        line += buffer.count(b"\n", position, start)
        open_arrays += buffer.count(b"[", position, start) - buffer.count(b"]", position, start)
        end = _record_end(buffer, start) if start < len(buffer) else None
        if end is None and not exhausted and len(buffer) - start <= MAX_MESSAGE_BYTES:
            # Doubling keeps the scans of a long record linear in all.
            wanted = min(max(len(buffer) - start, 1), MAX_MESSAGE_BYTES + 1 - (len(buffer) - start))
            more, _ = peek(chunks, wanted)
            buffer, position, exhausted = buffer[start:] + more, 0, not more
            continue
        if start == len(buffer):
            if open_arrays > 0:
                left_open()
            return
        if end is None and not exhausted:
            raise too_large()
        position = len(buffer) if end is None else end
        if end is None or buffer[start] != ord("{"):
            open_arrays = 0  # This record is refused, and may hold the array's end.
        yield line, buffer[start:position]
        line += buffer.count(b"\n", start, position)


def _record_end(buffer: bytes, start: int) -> int | None:
    """None if the record may go on past the buffer. A broken record ends where the next one seems to start."""
    if buffer[start] != ord("{"):
        end = _end_of(_NOT_AN_OBJECT, buffer, start)
        return end if buffer.find(b"\n", start) >= 0 or len(buffer) - end > 4 else None
    position, open_brackets, broken = start, bytearray(), False
    while (position := _end_of(_UP_TO_BRACKET, buffer, position)) < len(buffer):
        character = buffer[position]
        if character == ord('"'):  # A string that its line does not close.
            position, broken = buffer.find(b"\n", position), True
            if position < 0:
                return None
        elif character in b"}]":
            open_brackets.pop()
            if not open_brackets:
                return position + 1
        else:
            if character == ord("{") and open_brackets:
                before = buffer[max(start, position - 80) : position].rstrip(b" \t")
                is_value = before.rstrip().endswith(b":") or open_brackets[-1] == ord("[")
                if before.endswith(b"\n") and (broken or not is_value):
                    return position
            open_brackets.append(character)
            if len(open_brackets) > 10 * MAX_NESTING:
                end = buffer.find(b"\n", position)
                return end if end >= 0 else None
        position += 1
    return None


def _end_of(pattern: re.Pattern[bytes], buffer: bytes, position: int) -> int:
    match = pattern.match(buffer, position)
    return match.end() if match else position
