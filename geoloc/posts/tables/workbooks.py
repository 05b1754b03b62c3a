"""Excel's workbooks, as .xlsx and as the older .xls. Each sheet that holds posts is a table."""

import os
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any

from ...errors import InputError
from ..field_names import plain_name
from ..layout import Layout
from ..limits import MAX_COLUMNS, MAX_HELD_BYTES, MAX_SHEET_ROWS, check_unpacked_size
from ..report import Report
from .extra import table_library
from .header import MAX_TITLE_LINES, Header, NoPostsError, best_header, no_header, quiet_fields
from .table import Table
from .typed import as_cell, text_rows

_Rows = Callable[[], Iterator[Sequence[Any]]]  # Gives a sheet's rows from the top, each time that it is called.
_NumberedRows = Iterator[tuple[int, Sequence[Any]]]

_SHEETS_FOLDER = "xl/worksheets/"  # What is here is streamed. The rest is held in memory.
_MAX_OTHER_PART_BYTES = 32 * 2**20  # Styles and the like, which swell far more in memory than strings do.


def xlsx_tables(layout: Layout, file: IO[bytes], report: Report) -> Iterator[Table]:
    openpyxl = table_library("openpyxl", f"{layout.source}: a workbook")
    with _refusing_damage(layout.source), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of styles and extensions that it passes over.
        _check_sizes(layout.source, file)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)

    def rows_of(sheet: Any) -> Iterator[Sequence[Any]]:
        sheet.reset_dimensions()  # Many tools state a wrong size, which would cut the table short.
        return sheet.iter_rows(values_only=True)

    with closing(book):
        yield from _tables(layout, {sheet.title: partial(rows_of, sheet) for sheet in book.worksheets}, report)


def xls_tables(layout: Layout, file: IO[bytes], report: Report) -> Iterator[Table]:
    xlrd = table_library("xlrd", f"{layout.source}: a workbook")
    if len(content := file.read(MAX_HELD_BYTES + 1)) > MAX_HELD_BYTES:
        raise _too_much_to_hold(layout.source, MAX_HELD_BYTES)
    with _refusing_damage(layout.source), Path(os.devnull).open("w") as no_log:
        book = xlrd.open_workbook(file_contents=content, logfile=no_log, ragged_rows=True)

    def value_of(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE and cell.value >= 1:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows_of(sheet: Any) -> Iterator[Sequence[Any]]:
        return ([value_of(cell) for cell in row] for row in sheet.get_rows())

    yield from _tables(layout, {sheet.name: partial(rows_of, sheet) for sheet in book.sheets()}, report)


def _tables(layout: Layout, sheets: dict[str, _Rows], report: Report) -> Iterator[Table]:
    fields = quiet_fields(layout)
    sources = {f"{layout.source}[{name if name.isprintable() else repr(name)}]": rows for name, rows in sheets.items()}
    tops = {
        source: list(islice(_filled_rows(source, rows, report), MAX_TITLE_LINES)) for source, rows in sources.items()
    }
    headers = {}
    for source, top in tops.items():
        if header := best_header((Header(_names(values), "", number) for number, values in top), fields):
            headers[source] = header
    if not headers:
        first_row = next((",".join(_names(top[0][1])) for top in tops.values() if top), "")
        raise no_header(f"{layout.source}: no sheet", first_row, fields)

    def is_of_posts(header: Header) -> bool:
        names = set(map(plain_name, header.columns))
        return not names.isdisjoint(fields.names["text"]) and len(names & fields.known_names) > 1

    # Beside a sheet of posts, one with only a "Description" or the title "Text" is of notes.
    chosen = {source: header for source, header in headers.items() if is_of_posts(header)} or headers
    for source, top in tops.items():
        if header := chosen.get(source):
            below = _below(header, _filled_rows(source, sources[source], report))
            yield Table(
                layout._replace(source=source), header.columns, text_rows(source, len(header.columns), below, report)
            )
        elif top:
            report.say(f"Skipped {source}: this sheet has no header of posts.")


def _below(header: Header, rows: _NumberedRows) -> _NumberedRows:
    for number, values in rows:
        is_repeat = as_cell(values[0]).strip() == header.columns[0] and _names(values) == header.columns
        if number > header.line_count and not is_repeat:
            yield number, values


def _names(values: Sequence[Any]) -> list[str]:
    names = [as_cell(value).strip() for value in values[:MAX_COLUMNS]]
    while names and not names[-1]:
        names.pop()
    return names


def _filled_rows(source: str, rows: _Rows, report: Report) -> _NumberedRows:
    try:
        for number, values in enumerate(rows(), 1):
            if number > MAX_SHEET_ROWS:
                raise InputError(f"{source}: over Excel's limit of {MAX_SHEET_ROWS:,} rows. Save it as CSV.")
            if values.count(None) + values.count("") < len(values):
                yield number, values
    except InputError:
        raise
    except Exception as error:  # The libraries raise errors of every kind for a damaged file.
        report.damaged_file(source, _cause(error))


def _check_sizes(source: str, file: IO[bytes]) -> None:
    """zipfile unpacks no member beyond the size that it states."""
    members = zipfile.ZipFile(file).infolist()
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError(f"{source}: this workbook has an unusual compression method. Save it again from Excel.")
    check_unpacked_size(source, sum(member.file_size for member in members), file.seek(0, os.SEEK_END))
    for member in members:
        name = member.filename.lower()
        limit = MAX_HELD_BYTES if "sharedstrings" in name else _MAX_OTHER_PART_BYTES
        is_held = name.endswith((".xml", ".rels")) and not name.startswith((_SHEETS_FOLDER, "xl/pivotcache", "xl/calc"))
        if is_held and member.file_size > limit:
            raise _too_much_to_hold(source, limit)


def _too_much_to_hold(source: str, limit_bytes: int) -> InputError:
    return InputError(
        f"{source}: a part of this workbook is over the limit of {limit_bytes >> 20} MiB. Save it as CSV."
    )


@contextmanager
def _refusing_damage(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise NoPostsError(
            f"{source}: this is no workbook that can be read ({_cause(error)}). It may be damaged, or have a password. "
            "Save the sheet as CSV UTF-8."
        ) from None


def _cause(error: Exception) -> str:
    return ascii(" ".join(str(error).split())[:80]).strip("'\"") or type(error).__name__
