"""A table of any kind, and what its first rows show about how to read the rest."""

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

from ...errors import InputError
from .. import geotags
from ..field_names import UNORDERED_PAIRS, plain_name
from ..layout import Layout
from ..named_geotags import numbers_in, unordered_pair_advice
from ..times import DAY_AND_MONTH, order_shown_by
from .header import quiet_fields

NumberedRow = tuple[int, list[str]]

SAMPLE_ROWS = 200
_LOOK_AHEAD_CHARACTERS = 2**25
# Hydrator and twarc, which write these columns, put the longitude first.
_HYDRATOR_COLUMNS = {"coordinates", "tweeturl", "userscreenname"}


class Table:
    """`rows` gives each row's line number and cells, and `layout` says how to read them."""

    def __init__(
        self,
        layout: Layout,
        columns: list[str],
        rows: Iterator[NumberedRow],
        would_wait: Callable[[], bool] = lambda: False,
    ) -> None:
        """Raises InputError if the table leaves open how to read it.

        `would_wait` says that the next row is yet to come from a live pipe. Only a doubt makes it wait for that.
        """
        self._source, self._field_map, self._date_order = layout.source, dict(layout.field_map), layout.date_order
        self._fields, self._would_wait = quiet_fields(layout), would_wait
        self._names = [plain_name(column) for column in columns]
        self._indexes = {name: self._names.index(name) for name in self._fields.known_names.intersection(self._names)}
        self._last_taken = 0
        self.rows = self._settle_pair_order(self._settle_date_order(self._noted(rows)))
        self.layout = Layout(self._source, self._field_map, self._date_order, columns)

    def _noted(self, rows: Iterator[NumberedRow]) -> Iterator[NumberedRow]:
        for row in rows:
            self._last_taken = row[0]
            yield row

    def _settle_date_order(self, rows: Iterator[NumberedRow]) -> Iterator[NumberedRow]:
        name = next((name for name in self._fields.names["created_at"] if name in self._indexes), None)
        if self._date_order or name is None:
            return rows
        seen, unclear = [], None
        for number, cells in held_in_memory(rows):
            seen.append((number, cells))
            date = cells[self._indexes[name]].strip()
            shown = order_shown_by(date)
            if shown == "either":
                unclear = unclear or f"{self._source}:{number}: in {date[:40]!r} the day and the month"
            elif shown or (not unclear and len(seen) >= SAMPLE_ROWS and date and not DAY_AND_MONTH.match(date)):
                self._date_order, unclear = shown, None
                break
            elif not unclear and self._would_wait():
                break
        if unclear:
            raise InputError(f"{unclear} could be either way round. Add --date-order day-first or month-first.")
        return chain(seen, rows)

    def _settle_pair_order(self, rows: Iterator[NumberedRow]) -> Iterator[NumberedRow]:
        name = next((name for name in UNORDERED_PAIRS if name in self._indexes), None)
        ordered = (name for field in ("lat", "lon_lat", "lat_lon") for name in self._fields.names[field])
        if name is None or name in self._fields.own_names or any(name in self._indexes for name in ordered):
            return rows
        if _HYDRATOR_COLUMNS.issubset(self._names):
            self._field_map["lon_lat"] = name
            return rows
        seen, unclear = [], None
        for number, cells in held_in_memory(rows):
            seen.append((number, cells))
            cell = cells[self._indexes[name]].strip()
            pair = [] if cell.startswith("{") else numbers_in(cell)
            lon_first, lat_first = geotags.point_of_pair(pair), geotags.point_of_pair(pair, lat_first=True)
            if lon_first and lat_first:
                unclear = unclear or f"{self._source}:{number}: {unordered_pair_advice(name)}"
            elif lon_first or lat_first:
                self._field_map["lon_lat" if lon_first else "lat_lon"], unclear = name, None
                break
            elif not unclear and self._would_wait() and number == self._last_taken:
                break
        if unclear:
            raise InputError(unclear)
        return chain(seen, rows)


def held_in_memory(items: Iterator[Any]) -> Iterator[Any]:
    """As many numbered lines or rows as may be held in memory."""
    size = 0
    for item in items:
        yield item
        size += len(item[1]) if isinstance(item[1], str) else sum(map(len, item[1])) + 50 * len(item[1])
        if size > _LOOK_AHEAD_CHARACTERS:
            return
