"""Part of step 2: whether words outside the location are meant as a place. It was tuned on training tweets."""

import numpy as np

from ....compiled import routine
from ....ragged import Array
from ....text.tokens import ALL_CAPITALS, CAPITALISED, ONE_CHARACTER

_TRUSTED_LENGTH = 7  # In letters. A shorter name is trusted by the square of its length.
_LETTERS_IN_A_CHARACTER = 3  # For scripts without spaces.
_LOWER_CASE_TRUST = 0.3
_TWO_CAPITALS_TRUST = 0.3


@routine
def trust(characters: int, style: int, own_row: int, lexicon_rows: Array) -> np.float32:
    """Roughly, the chance of that. `own_row` is the lexicon's for the same words in their own field, or -1."""
    length = characters * (_LETTERS_IN_A_CHARACTER if style & ONE_CHARACTER else 1)
    chance = min(length / _TRUSTED_LENGTH, 1.0) ** 2
    chance *= 1.0 if style & (CAPITALISED | ONE_CHARACTER) else _LOWER_CASE_TRUST
    if length == 2 and style & ALL_CAPITALS:
        chance = _TWO_CAPITALS_TRUST
    return np.float32(chance if own_row < 0 else chance * lexicon_rows[own_row]["trust"])
