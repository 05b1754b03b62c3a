"""What the start of a file shows about how to read the rest."""

from collections.abc import Sequence
from typing import NamedTuple

from .field_names import FieldMap
from .times import DateOrder


class Layout(NamedTuple):
    """All that must be known about a file to read any one of its records."""

    source: str
    field_map: FieldMap
    date_order: DateOrder | None
    columns: Sequence[str] = ()  # Only a table has them.
