"""Tables in plain text."""

from collections.abc import Container, Sequence

from rich.cells import cell_len

from geoloc.posts.post import FIELDS

from ..telemetry.logs import printable


def figure(value: float | None, form: str = ",.0f") -> str:
    return "-" if value is None else format(value, form)


def field_title(field: str) -> str:
    return FIELDS.get(field, field).replace("_", " ")


def text_table(rows: Sequence[Sequence[str]], left: Container[int] = (0,)) -> str:
    """Columns are set to the right, except those numbered in `left`. Control characters are spelt out."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, cell: str) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column in left else padding + cell

    return "\n".join("  ".join(padded(*cell) for cell in enumerate(row)).rstrip() for row in cells)
