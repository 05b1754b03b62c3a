"""Gathers records into parts. From a live pipe, a part also ends when the pipe has kept it waiting."""

import threading
from collections.abc import Iterator

from ...errors import InputError
from ..layout import Layout
from .parts import Part, RawRecord

Records = Iterator[tuple[int, RawRecord]]

_PART_RECORDS = 1000
_PART_BYTES = 4 * 2**20
_LONGEST_WAIT_S = 0.1


class _Gathered:
    def __init__(self) -> None:
        self._records: list[tuple[int, RawRecord]] = []
        self._size = 0
        self.is_full = False

    def add(self, numbered: tuple[int, RawRecord]) -> None:
        record = numbered[1]
        self._records.append(numbered)
        self._size += len(record) if isinstance(record, bytes) else len("".join(record)) + 8 * len(record)
        self.is_full = len(self._records) == _PART_RECORDS or self._size > _PART_BYTES

    def take(self) -> list[tuple[int, RawRecord]]:
        records, self._records, self._size, self.is_full = self._records, [], 0, False
        return records


def in_parts(layout: Layout, records: Records) -> Iterator[Part]:
    """What comes before a refusal is still read."""
    gathered, refusal = _Gathered(), None
    try:
        for numbered in records:
            gathered.add(numbered)
            if gathered.is_full:
                yield Part(layout, gathered.take())
    except InputError as error:
        refusal = error
    if rest := gathered.take():
        yield Part(layout, rest)
    if refusal:
        raise refusal


def in_live_parts(layout: Layout, records: Records) -> Iterator[Part]:
    """A thread waits on the pipe, so that this one can hand on what has come meanwhile."""
    gathered, changed = _Gathered(), threading.Condition()
    ending: list[BaseException | None] = []  # Why the records ended, or that nobody wants more.

    def gather() -> None:
        cause = None
        try:
            for numbered in records:
                with changed:
                    gathered.add(numbered)
                    if gathered.is_full:
                        changed.notify()
                        changed.wait_for(lambda: ending or not gathered.is_full)
                    if ending:
                        return
        except BaseException as error:
            cause = error
        with changed:
            ending.append(cause)
            changed.notify()

    threading.Thread(target=gather, name="live input", daemon=True).start()
    was_urgent, has_ended = True, False
    try:
        while not has_ended:
            with changed:
                changed.wait_for(lambda: ending or gathered.is_full, _LONGEST_WAIT_S)
                is_urgent, has_ended, taken = not gathered.is_full, bool(ending), gathered.take()
                changed.notify()
            if taken or not was_urgent:  # Even an empty part says that those before it must not wait.
                yield Part(layout, taken, is_urgent)
                was_urgent = is_urgent
        if ending[0]:
            raise ending[0]
    finally:
        with changed:
            ending.append(None)
            changed.notify()
