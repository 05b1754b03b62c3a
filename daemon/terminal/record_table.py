"""Records as the rows of a table that never ends, for a person at a terminal."""

import shutil
from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size

from geoloc.records.record import Record

from ..telemetry.logs import printable

_GAP = "  "
_LEAST_LAST_WIDTH = 12
_WANTED_LAST_WIDTH = 24
_COLUMNS = {"place": 35, "country": 7, " 90% in km²": 11}
_COLUMNS_IF_ROOM = {"subdivision": 11, "county": 24, "near": 18}


class RecordTable:
    """Where the tweet probably came from, after the caller's own columns. The last column takes the room left."""

    def __init__(self, first_columns: dict[str, int], last_column: str) -> None:
        self._widths = first_columns | _COLUMNS
        room = shutil.get_terminal_size((120, 24)).columns - sum(width + len(_GAP) for width in self._widths.values())
        for title, width in _COLUMNS_IF_ROOM.items():
            if room - width - len(_GAP) < _WANTED_LAST_WIDTH:
                break
            self._widths[title] = width
            room -= width + len(_GAP)
        self._widths[last_column] = max(_LEAST_LAST_WIDTH, room - 1)

    def header(self) -> str:
        return self._line(list(self._widths))

    def row(self, record: Record, first_cells: Sequence[str], last_cell: str) -> str:
        unknown = "unknown" if record.density else "unknown (no evidence)"
        cells = {
            "place": f"{record.place.probability:4.0%} {record.place.name}" if record.place else f"     {unknown}",
            "country": "".join(f"{each.code} {each.probability:4.0%}" for each in record.countries[:1]),
            " 90% in km²": "".join(f"{region.area_km2:11,.0f}" for region in record.regions[-1:]),
            "subdivision": "".join(f"{each.code:6} {each.probability:4.0%}" for each in record.subdivisions[:1]),
            "county": "".join(f"{each.probability:4.0%} {each.name}" for each in record.counties[:1]),
            "near": record.city.name if record.city else "",
        }
        return self._line([*first_cells, *(cell for title, cell in cells.items() if title in self._widths), last_cell])

    def _line(self, cells: list[str]) -> str:
        return _GAP.join(map(_fitted, cells, self._widths.values())).rstrip()


def _fitted(text: str, width: int) -> str:
    text = printable(text)
    return set_cell_size(text, width) if cell_len(text) <= width else set_cell_size(text, width - 1) + "…"
