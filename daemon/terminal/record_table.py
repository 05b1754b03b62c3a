"""Records as the rows of a table that never ends, for a person at a terminal."""

import shutil
from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size

from geoloc.records.record import Record

from ..telemetry.logs import printable

_GAP = "  "
_LEAST_LAST_WIDTH = 12


class RecordTable:
    """Where the tweet probably came from, after the caller's own columns. The last column takes the room left."""

    def __init__(self, first_columns: dict[str, int], last_column: str) -> None:
        self._widths = first_columns | {"near": 18, "country": 7, " 90% in km²": 11}
        room = shutil.get_terminal_size((120, 24)).columns - sum(width + len(_GAP) for width in self._widths.values())
        self._widths[last_column] = max(_LEAST_LAST_WIDTH, room - 1)

    def header(self) -> str:
        return self._line(list(self._widths))

    def row(self, record: Record, first_cells: Sequence[str], last_cell: str) -> str:
        near = record.city.name if record.city else "(no evidence)"
        country = f"{record.countries[0].code} {record.countries[0].probability:4.0%}" if record.countries else ""
        area = f"{record.regions[-1].area_km2:11,.0f}" if record.regions else ""
        return self._line([*first_cells, near, country, area, last_cell])

    def _line(self, cells: list[str]) -> str:
        return _GAP.join(map(_fitted, cells, self._widths.values())).rstrip()


def _fitted(text: str, width: int) -> str:
    text = printable(text)
    return set_cell_size(text, width) if cell_len(text) <= width else set_cell_size(text, width - 1) + "…"
