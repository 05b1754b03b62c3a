"""The libraries of the `tables` extra."""

from importlib import import_module
from typing import Any

from ...errors import InputError


def table_library(module: str, subject: str) -> Any:
    """`subject` starts the refusal, as in "posts.xlsx: a workbook"."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(f'{subject} needs the tables extra: pip install "geolocd[tables]"') from None
