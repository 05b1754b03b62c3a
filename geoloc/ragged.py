"""Ragged arrays: row `i` is `values[offsets[i]:offsets[i + 1]]`."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def offsets_from_lengths(lengths: ArrayLike) -> Array:
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))


def row_of_each(offsets: Array) -> Array:
    """For each value, the row that it is in."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def row_sums(offsets: Array, values: Array) -> Array:
    return np.bincount(row_of_each(offsets), values, minlength=len(offsets) - 1).astype(np.float64, copy=False)


def take_rows(offsets: Array, rows: ArrayLike) -> tuple[Array, Array]:
    """The offsets of the chosen rows (indices or a mask), and the index of each of their values."""
    rows = np.asarray(rows)
    rows = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.int64, copy=False)
    lengths = offsets[rows + 1] - offsets[rows]
    taken = offsets_from_lengths(lengths)
    return taken, np.arange(taken[-1]) + np.repeat(offsets[rows] - taken[:-1], lengths)


def split_evenly(offsets: Array, values_per_part: int) -> list[tuple[int, int]]:
    """Ranges of rows that hold about this many values each."""
    cuts = np.searchsorted(offsets, np.arange(values_per_part, offsets[-1], values_per_part))
    return list(pairwise(sorted({0, *cuts.tolist(), len(offsets) - 1})))
