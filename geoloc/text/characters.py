"""What each character is, and what it is written as, for each tokenizer. `tools/build_characters.py` makes the data."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..ragged import Array

SEPARATOR = 0
DIGIT = 1
UNSPACED = 2  # A letter of a script that puts no spaces between words.
MARK = 3  # Part of the letter before it.
SILENT = 4  # Dropped, without ending the word.
FLAG_HALF = 5
FIRST_SCRIPT = 6  # From here on, one kind for the letters of each script.


class Characters(NamedTuple):
    """Indexed by code point. The last entry stands for all later ones."""

    kinds: Array
    written_as: Array
    capitals: Array


@cache
def characters(tokenizer: str) -> Characters:
    with np.load(Path(__file__).parents[1] / "data" / "characters.npz") as tables:
        shifts = tables[f"{tokenizer}_shifts"]
        written_as = (shifts + np.arange(len(shifts))).astype(np.uint32)
        return Characters(tables[f"{tokenizer}_kinds"], written_as, tables["capitals"])
