"""The forms in which `geoloc locate` writes its records."""

import csv
import io
import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_args

import msgpack
import msgspec

from geoloc.errors import InputError
from geoloc.posts.files.parts import Row
from geoloc.records.record import Record

from .parquet import Column, parquet_document

_POST_COLUMNS = ("id", "created_at", "text", "user_location")
_GEOJSON_END = b"\n]}\n"
_FORMULA_START = re.compile(r"[\t\r\n]|[\s\x00]*[-+=@－＋＝＠]")
_NUMBER_OR_PAIR = re.compile(r"-[0-9]+(?:[.,][0-9]+)?(?:[eE][-+]?[0-9]+)?(?:, ?-?[0-9]+(?:\.[0-9]+)?)?")


class _Summary(msgspec.Struct):
    """A record as flat columns."""

    status: str
    model: str
    lon: float | None = None
    lat: float | None = None
    area50_km2: int | None = None
    area90_km2: int | None = None
    country: str | None = None
    country_probability: float | None = None
    city: str | None = None


_PLACE_COLUMNS = (
    *("place", "place_level", "place_probability"),
    *("subdivision", "subdivision_name", "subdivision_probability"),
    *("county", "county_name", "county_probability"),
)


def _place_cells(record: Record) -> list[Any]:
    place = record.place
    cells: list[Any] = [place.name, place.level, place.probability] if place else [None] * 3
    for listed in record.subdivisions, record.counties:
        cells += msgspec.structs.astuple(listed[0]) if listed else [None] * 3
    return cells


@dataclass(frozen=True)
class Output(ABC):
    """Any process may `render` a batch. One then passes the batches, in order, through `document`."""

    region_names: Sequence[str]
    own_columns: Sequence[str]  # Of the first file, if that is a table.

    @abstractmethod
    def render(self, rows: list[Row], records: list[bytes]) -> bytes:
        """The records are in JSON."""

    def document(self, batches: Iterable[bytes]) -> Iterator[bytes]:
        return iter(batches)

    def _result_columns(self) -> list[str]:
        return [name for name, _ in self._typed_result_columns()]

    def _typed_result_columns(self) -> list[Column]:
        places = [(name, float if name.endswith("_probability") else str) for name in _PLACE_COLUMNS]
        return [*_columns_of(_Summary), *((f"p_{name}", float) for name in self.region_names), *places]

    def _results(self, record: Record) -> list[Any]:
        summary = _Summary(record.status, record.model)
        if record.point:
            summary.lon, summary.lat = record.point.lon, record.point.lat
            summary.area50_km2, summary.area90_km2 = (round(region.area_km2) for region in record.regions)
        if record.countries:
            summary.country, summary.country_probability = record.countries[0].code, record.countries[0].probability
        if record.city:
            summary.city = record.city.name
        in_regions = map((record.probabilities or {}).get, self.region_names)
        return [*msgspec.structs.astuple(summary), *in_regions, *_place_cells(record)]


class JsonLines(Output):
    def render(self, rows: list[Row], records: list[bytes]) -> bytes:
        return b"\n".join([*records, b""])


class Tabular(Output):
    """The first file's own columns, then ours, whose names start with `geoloc_`."""

    def _cells(self, rows: list[Row], records: list[bytes]) -> Iterator[list[Any]]:
        for row, record in zip(rows, map(Record.decode, records), strict=True):
            yield [*self._own_cells(row, record), *self._results(record)]

    def _columns(self) -> list[Column]:
        own = [(name, str) for name in self.kept_columns]
        return [*own, *((f"geoloc_{name}", kind) for name, kind in self._typed_result_columns())]

    @cached_property
    def kept_columns(self) -> Sequence[str]:
        """The results of an earlier run give way to this one's."""
        ours = {f"geoloc_{name}" for name in self._result_columns()}
        return [name for name in self.own_columns if name not in ours] or _POST_COLUMNS

    def _own_cells(self, row: Row, record: Record) -> Sequence[str | None]:
        if row.columns == self.kept_columns:
            return row.cells
        cells = dict(zip(_POST_COLUMNS, (record.id, record.created_at, row.post.text, row.post.location), strict=True))
        cells.update(zip(row.columns, row.cells, strict=True))
        return [cells.get(name) for name in self.kept_columns]


class Csv(Tabular):
    def render(self, rows: list[Row], records: list[bytes]) -> bytes:
        return _csv_lines(self._cells(rows, records))

    def document(self, batches: Iterable[bytes]) -> Iterator[bytes]:
        yield _csv_lines([[name for name, _ in self._columns()]])
        yield from batches


class Parquet(Tabular):
    """The rows reach the process that writes the file in msgpack."""

    def render(self, rows: list[Row], records: list[bytes]) -> bytes:
        return b"".join(map(msgspec.msgpack.encode, self._cells(rows, records)))

    def document(self, batches: Iterable[bytes]) -> Iterator[bytes]:
        rows = (list(msgpack.Unpacker(io.BytesIO(batch))) for batch in batches)
        return parquet_document(self._columns(), rows)


class GeoJson(Output):
    """A feature for each region of each post, the larger first so that the smaller is drawn on top."""

    def render(self, rows: list[Row], records: list[bytes]) -> bytes:
        features = []
        for row, record in zip(rows, map(Record.decode, records), strict=True):
            post = {"id": record.id, "created_at": record.created_at, "text": row.post.text}
            results = dict(zip(self._result_columns(), self._results(record), strict=True))
            coverages: list[float | None] = [region.coverage for region in reversed(record.regions)]
            for coverage in coverages or [None]:
                feature = {
                    "type": "Feature",
                    "properties": {**post, "coverage": coverage, **results},
                    "geometry": None if coverage is None else record.region_geojson(coverage),
                }
                features.append(b",\n" + msgspec.json.encode(feature))
        return b"".join(features)

    def document(self, batches: Iterable[bytes]) -> Iterator[bytes]:
        yield b'{"type":"FeatureCollection","features":['
        try:
            for number, batch in enumerate(filter(None, batches)):
                yield batch if number else batch.removeprefix(b",")
        except InputError:  # What was located before a file was refused should still open.
            yield _GEOJSON_END
            raise
        yield _GEOJSON_END


OUTPUTS: dict[str, type[Output]] = {"jsonl": JsonLines, "csv": Csv, "geojson": GeoJson, "parquet": Parquet}


def _columns_of(struct: type[msgspec.Struct]) -> list[Column]:
    """A field that may be None has the type that it has otherwise."""
    return [(field.name, (get_args(field.type) or [field.type])[0]) for field in msgspec.structs.fields(struct)]


def _csv_lines(rows: Iterable[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(map(never_a_formula, row) for row in rows)
    return text.getvalue().encode()


def never_a_formula(cell: Any) -> Any:
    """A spreadsheet shows a cell that starts with an apostrophe as text."""
    if isinstance(cell, str) and _FORMULA_START.match(cell) and not _NUMBER_OR_PAIR.fullmatch(cell):
        return f"'{cell}"
    return cell
