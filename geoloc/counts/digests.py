"""Records boiled down to what a ledger keeps. That needs no ledger, so it can be done on any core."""

from collections.abc import Hashable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..posts.files.parts import Part
from ..posts.report import Tally
from ..ragged import Array
from .answers import Answer, decode_answer, times_ms
from .division import Division
from .hierarchy import Lists
from .repeats import record_key


class Digest(NamedTuple):
    keys: list[Hashable | None]
    lists: Lists
    times_ms: Array
    model_ids: list[str]

    @staticmethod
    def of(answers: Sequence[Answer], division: Division) -> "Digest":
        lists = division.lists(answers) if answers else Lists.of(0, *np.zeros((3, 0), np.int64))
        keys, model_ids = [record_key(answer.id) for answer in answers], [answer.model for answer in answers]
        return Digest(keys, lists, times_ms(answers), model_ids)

    def only(self, is_kept: list[bool]) -> "Digest":
        if all(is_kept):
            return self
        rows = np.flatnonzero(is_kept)
        keys, model_ids = list(compress(self.keys, is_kept)), list(compress(self.model_ids, is_kept))
        return Digest(keys, self.lists.take(rows), self.times_ms[rows], model_ids)


def digest_part(division: Division, part: Part) -> tuple[Digest, Tally]:
    """Of a part of a file of records."""
    answers, tally = [], Tally(0)
    for line, value in part.records:
        try:
            answers.append(decode_answer(value if isinstance(value, bytes) else b"", division.needs_density))
        except InputError as error:
            tally.bad_lines.append((line, str(error)))
    tally.posts = len(answers)
    return Digest.of(answers, division), tally
