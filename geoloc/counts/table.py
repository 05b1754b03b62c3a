"""From an estimate for every place to the rows of one period."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ..ragged import Array
from .division import Division
from .hierarchy import WORLD, Hierarchy
from .mix import Estimate, intervals

_UNITS = 100  # Counts are given in hundredths of a post.
OUTSIDE_NAME = "Outside the listed places"


class Count(NamedTuple):
    """How many posts came from one place in one period."""

    start: datetime | None  # Of the period, in its time zone. None without periods.
    code: str  # Empty in the row for all that lies outside the listed places.
    name: str
    count: float  # type: ignore[assignment]
    low: float  # With `high`, a 90% interval.
    high: float
    surge: bool | None  # None where there is nothing to compare with.
    method: str  # "estimate", "plain_sum", or "mixed" where only some posts had a prior.


def rows_of(
    division: Division, estimate: Estimate, start: datetime | None, surges: Array | None, method: str, min_count: float
) -> Iterator[Count]:
    """The largest first, and last the row that makes them add up to the number of posts. `surges` has every place."""
    (counts, variances, _), units = estimate, _in_units(division.hierarchy, estimate.counts)
    least_units = max(min_count * _UNITS, 0 if division.lists_empty_rows else 1)
    shown = division.rows[units[division.rows] >= least_units]
    shown = shown[np.argsort(-units[shown], kind="stable")]
    unshown = max(counts[division.frames].sum() - counts[shown].sum(), 0)
    outside_variance = min(variances[division.frames].sum() + unshown, variances[shown].sum())

    printed = np.append(units[shown], units[WORLD] - units[shown].sum()) / _UNITS
    exact = np.append(counts[shown], max(counts[WORLD] - counts[shown].sum(), 0))
    low, high = intervals(exact, np.append(variances[shown], outside_variance), units[WORLD] / _UNITS)
    labels = [*map(division.label, shown.tolist()), ("", OUTSIDE_NAME)]
    flags = [None] * len(labels) if surges is None else [*surges[shown].tolist(), None]
    columns = printed.tolist(), np.minimum(low.round(2), printed).tolist(), np.maximum(high.round(2), printed).tolist()
    for (code, name), count, least, most, surge in zip(labels, *columns, flags, strict=True):
        yield Count(start, code, name, count, least, most, surge, method)


def _in_units(hierarchy: Hierarchy, counts: Array) -> Array:
    """Rounded so that they still add up: places are laid end to end inside their parents, and their ends rounded."""
    order = np.argsort(hierarchy.parents[1:], kind="stable") + 1
    parents, before = hierarchy.parents[order], np.cumsum(counts[order]) - counts[order]
    within_parent = np.zeros(len(hierarchy))
    within_parent[order] = before - before[np.searchsorted(parents, parents)]
    starts = hierarchy.along_paths(within_parent, np.add)
    return (np.rint((starts + counts) * _UNITS + 1e-4) - np.rint(starts * _UNITS + 1e-4)).astype(np.int64)
