"""What the pictures of a count show."""

from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from ..counts.table import Count

_LEAST_KEPT = 0.2  # Smaller counts, which are most rows by county, go only into the totals.
_METHODS = {
    "estimate": "estimated from the mix of places",
    "plain_sum": "the plain sum of probabilities, which understates a surge",
    "mixed": "partly estimated, and partly the plain sum of probabilities",
}


class Period(NamedTuple):
    start: datetime | None
    rows: dict[str, Count]  # By code.


class CountSeries:
    def __init__(self) -> None:
        self.periods: list[Period] = []
        self.totals: defaultdict[str, float] = defaultdict(float)  # By code.
        self.names: dict[str, str] = {}
        self._methods: set[str] = set()
        self._is_closed = True

    def add(self, row: Count) -> Count:
        if self._is_closed:
            self.periods.append(Period(row.start, {}))
            self._methods.add(row.method)
        self._is_closed = not row.code
        if row.code:
            self.totals[row.code] += row.count
            self.names[row.code] = row.name
            if row.count >= _LEAST_KEPT:
                self.periods[-1].rows[row.code] = row
        return row

    @property
    def method(self) -> str:
        return _METHODS["mixed" if len(self._methods) > 1 else next(iter(self._methods), "estimate")]

    def start_text(self, period: Period) -> str:
        has_hours = any(each.start and (each.start.hour or each.start.minute) for each in self.periods)
        return f"{period.start:%Y-%m-%d %H:%M}" if has_hours else f"{period.start:%a %Y-%m-%d}"
