"""All that goes into a batch of records, as arrays, rounded as it is sent."""

from collections.abc import Mapping, Sequence
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..density.areas import quick_areas_km2
from ..density.geodesy import distance_km
from ..density.mixtures import Mixtures
from ..estimators.estimator import Estimates, Evidence
from ..places.places import Places
from ..posts.post import Post
from ..ragged import Array
from .named_places import NamedPlaces, name_places
from .precision_floor import blur, snap
from .rounding import rounded

if TYPE_CHECKING:
    from ..regions.region import Region

COVERAGES = (0.5, 0.9)
_sides_of = attrgetter("lon", "lat", "half_width_deg", "half_height_deg")
_NO_GEOTAG = (np.nan,) * 4


class Columns(NamedTuple):
    """A row per post. Where its mixture is empty, only the geotag means anything."""

    mixtures: Mixtures
    is_binary: bool  # They are rounded to binary fractions, and not to decimals.
    points: Array
    areas_km2: Array  # (posts, coverages)
    evidence: Evidence
    geotags: Array  # (posts, 3): lon, lat and radius, or NaN
    named: NamedPlaces
    cities: Array
    city_distances_km: Array
    region_probabilities: Array  # (posts, named regions)


def columns_of(
    places: Places,
    posts: Sequence[Post],
    estimates: Estimates,
    regions: "Mapping[str, Region]",
    precision_floor_km: float,
) -> Columns:
    if precision_floor_km:
        estimates = blur(estimates, precision_floor_km)
    # The gate's mixtures are short summaries. The paper's have many light components, and a floor's lie on its grid.
    is_binary = estimates.component_places is not None
    mixtures = rounded(estimates.mixtures, is_binary)
    points = np.where(np.isnan(estimates.points), 0, estimates.points).round(4)
    areas_km2 = quick_areas_km2(mixtures, np.array(COVERAGES))
    cities, city_distances_km = places.atlas.nearest_cities(points)
    in_regions = np.array([region.probabilities(mixtures) for region in regions.values()])
    return Columns(
        mixtures,
        is_binary,
        points,
        np.maximum(areas_km2.round(), 1),
        estimates.evidence._replace(weights=np.ceil(estimates.evidence.weights * 1e4 - 1e-6) / 1e4),
        _geotags(posts, precision_floor_km),
        name_places(places.tree, estimates, precision_floor_km),
        cities,
        city_distances_km.round(1),
        np.ascontiguousarray(in_regions.reshape(len(regions), len(posts)).T.round(4)),
    )


def _geotags(posts: Sequence[Post], precision_floor_km: float) -> Array:
    sides = chain.from_iterable([_sides_of(post.geotag) if post.geotag else _NO_GEOTAG for post in posts])
    boxes = np.fromiter(sides, np.float64, 4 * len(posts)).reshape(-1, 4)
    centres, half_sides = boxes[:, :2], boxes[:, 2:]
    radii_km = distance_km(centres - half_sides, centres + half_sides) / 2
    if precision_floor_km:
        centres = snap(centres, precision_floor_km)
        radii_km = precision_floor_km * np.maximum(np.ceil(radii_km / precision_floor_km), 1)
    return np.column_stack([centres.round(6), radii_km.round(3)])
