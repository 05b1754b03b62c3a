"""Place names, and the places that each may mean."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..density.mixtures import Mixtures
from ..ragged import Array, offsets_from_lengths
from ..text.keys import KeyTable

# The ways in which a name can mean a place.
TOWN, TOWN_ALIAS, TOWN_CODE, COUNTY, REGION_NAME, REGION_CODE, COUNTRY_NAME, SPOKEN_IN = range(8)
LONGEST_NAME_TOKENS = 8
STEPS_PER_LOG = 10  # Populations are stored as rounded logarithms.


class Names(NamedTuple):
    """A row of meanings per name, largest first. A name's key is that of the same words in a post's location field,
    and a language's is that of its code in the language field. The first words of a longer name have an empty row.

    A region or country is several meanings: itself as a whole, and its largest metropolitan areas.
    """

    table: KeyTable
    offsets: Array
    places: Array
    zones: Array
    kinds: Array
    log_populations: Array
    log_shares: Array  # Of the population of all the name's meanings.
    place_shapes: Array  # (places, 5): mean and covariance, in degrees
    continents: Array  # Places that together cover all who live on the globe.

    def mixture(self, row: int) -> Mixtures:
        """A name's places, weighted by population."""
        meanings = slice(self.offsets[row], self.offsets[row + 1])
        shapes = self.place_shapes[self.places[meanings]]
        return Mixtures(np.array([0, len(shapes)]), np.exp(self.log_shares[meanings]), shapes[:, :2], shapes[:, 2:])


def read_names(path: Path) -> Names:
    with np.load(path) as arrays:
        sizes, log_populations = arrays["sizes"], arrays["log_populations"] / np.float32(STEPS_PER_LOG)
        offsets = offsets_from_lengths(sizes)
        totals = np.add.reduceat(np.exp(log_populations), offsets[:-1][sizes > 0])
        return Names(
            KeyTable.of(arrays["keys"]),
            offsets,
            arrays["places"],
            arrays["place_zones"][arrays["places"]],
            arrays["kinds"],
            log_populations,
            log_populations - np.repeat(np.log(totals), sizes[sizes > 0]),
            np.column_stack([arrays["place_means"].T / np.float32(1000), arrays["place_covariances"].T]).astype(
                np.float32, order="C"
            ),
            arrays["continents"],
        )
