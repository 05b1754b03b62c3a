"""The outlines of the world's countries, from Natural Earth."""

from functools import cache
from pathlib import Path

import numpy as np

from ..ragged import Array

OUTLINES_PATH = Path(__file__).parents[1] / "data" / "outlines.npz"
UNITS_PER_DEGREE = 100


@cache
def country_rings() -> list[Array]:
    """Closed rings of `[lon, lat]`, each a piece of land. None crosses the antimeridian."""
    with np.load(OUTLINES_PATH) as stored:
        return np.split(stored["corners"] / UNITS_PER_DEGREE, stored["ends"][:-1])
