"""Turns librdkafka's messages into our own, column by column, so that no Python code runs for each one."""

import gc
from itertools import repeat
from operator import itemgetter
from typing import Any

from confluent_kafka import Message as Fetched

from ..messages import Message


def convert(topic: str, partition: int, fetched: list[Any]) -> list[Message]:
    headers: list[Any] = []
    while len(headers) < len(fetched):
        try:
            headers.extend(map(Fetched.headers, fetched[len(headers) :]))
        except (UnicodeDecodeError, SystemError) as error:
            headers.append(_mended_headers(fetched[len(headers)], error.__cause__ or error))
    return list(
        map(
            Message,
            repeat(topic),
            repeat(partition),
            map(Fetched.offset, fetched),
            map(itemgetter(1), map(Fetched.timestamp, fetched)),
            map(Fetched.key, fetched),
            map(Fetched.value, fetched),
            headers,
        )
    )


def _mended_headers(message: Any, error: BaseException) -> list[tuple[str, bytes | None]]:
    """For a name that is not UTF-8, the binding raises once, and then gives pairs with a null pointer for that name.

    Indexing one would crash the process, whereas the garbage collector lists what a pair really holds.
    """
    try:
        pairs = message.headers()
    except (UnicodeDecodeError, SystemError):
        return []
    is_whole = [len(gc.get_referents(pair)) == 2 for pair in pairs]
    # The error holds the bytes of one bad name only.
    name = getattr(error, "object", b"\xff").decode(errors="replace") if is_whole.count(False) == 1 else "\ufffd"
    return [pair if whole else (name, pair[1]) for pair, whole in zip(pairs, is_whole, strict=True)]
