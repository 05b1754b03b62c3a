"""The tables that the steps read. None of them is ever written to."""

from typing import NamedTuple

import numpy as np

from ...places.atlas import SCALES
from ...places.names import Names
from ...places.places import Places
from ...ragged import Array
from .constants import GateConstants
from .country_model import CountryModel
from .learned import PRIOR_ROW, Learned
from .lexicon import Lexicon

CELL_FACT_NAMES = ("users", "population", "towns", "stream_lift")
_UNSEEN_STREAM_USERS = 3


class Knowledge(NamedTuple):
    lexicon: Lexicon
    names: Names
    zone_cells: Array  # (zones, SCALES): the cells of the atlas that each zone lies in
    cell_facts: Array  # (cells, CELL_FACT_NAMES), as logarithms
    countries: CountryModel

    @staticmethod
    def of(learned: Learned, constants: GateConstants, places: Places) -> "Knowledge":
        atlas = places.atlas
        facts = (
            np.log1p(learned.all_cell_users),
            np.log(atlas.cell_populations),
            np.log(atlas.cell_towns),
            _stream_lifts(learned),
        )
        lexicon = Lexicon.of(learned, constants, atlas)
        return Knowledge(
            lexicon, places.names, atlas.zone_cells, np.column_stack(facts).astype(np.float32), learned.countries
        )


def _stream_lifts(learned: Learned) -> Array:
    """How much more common each cell is among the users with no geotag than among all."""
    stream_share = learned.stream_cell_users.sum(dtype=np.int64) / SCALES / learned.users[PRIOR_ROW]
    expected = stream_share * learned.all_cell_users
    return np.log((learned.stream_cell_users + _UNSEEN_STREAM_USERS) / (expected + _UNSEEN_STREAM_USERS))
