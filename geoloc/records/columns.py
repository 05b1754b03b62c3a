"""All that goes into a batch of records, as arrays, rounded as it is sent."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..density.geodesy import distance_km
from ..density.mixtures import Mixtures
from ..density.sampling import densities_at, region_areas_km2, sample
from ..estimators.estimator import Estimates, Evidence
from ..places.places import Places
from ..posts.post import Post
from ..ragged import Array, row_of_each, row_sums
from .named_places import NamedPlaces, name_places
from .precision_floor import blur, snap

if TYPE_CHECKING:
    from ..regions.region import Region

COVERAGES = (0.5, 0.9)
SAMPLE_POINTS = 320
_WEIGHT_UNITS = 10**7
_NO_GEOTAG = (np.nan,) * 4


class Columns(NamedTuple):
    """A row per post. Where its mixture is empty, only the geotag means anything."""

    mixtures: Mixtures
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
    mixtures, points = _rounded(estimates.mixtures), np.nan_to_num(estimates.points).round(4)
    samples = sample(mixtures, SAMPLE_POINTS)
    areas_km2 = region_areas_km2(samples, densities_at(mixtures, *samples), np.array(COVERAGES))
    cities, city_distances_km = places.atlas.nearest_cities(points)
    in_regions = np.array([region.probabilities(mixtures) for region in regions.values()])
    return Columns(
        mixtures,
        points,
        np.maximum(areas_km2.round(), 1),
        estimates.evidence._replace(weights=np.ceil(estimates.evidence.weights * 1e4 - 1e-6) / 1e4),
        _geotags(posts, precision_floor_km),
        name_places(places.tree, estimates, precision_floor_km),
        cities,
        city_distances_km.round(1),
        np.ascontiguousarray(in_regions.reshape(len(regions), len(posts)).T.round(4)),
    )


def _rounded(mixtures: Mixtures) -> Mixtures:
    """Short in JSON, while weights still sum to 1 and covariances stay positive definite."""
    units = np.maximum(np.floor(mixtures.weights * _WEIGHT_UNITS), 1)
    if len(units):
        firsts, rows = mixtures.offsets[:-1][mixtures.sizes > 0], row_of_each(mixtures.offsets)
        missing = _WEIGHT_UNITS - row_sums(mixtures.offsets, units)
        # Each row's heaviest component takes up the rounding. The low digits of the code say which one that is.
        heaviest = np.maximum.reduceat(units.astype(np.int64) * len(units) + np.arange(len(units)), firsts) % len(units)
        units[heaviest] += missing[rows[heaviest]]
    covariances = mixtures.covariances * 1e6
    for column, towards in enumerate((np.ceil, np.trunc, np.ceil)):
        towards(covariances[:, column], out=covariances[:, column])
    return Mixtures(mixtures.offsets, units / _WEIGHT_UNITS, mixtures.means.round(4), covariances / 1e6 + 0.0)


def _geotags(posts: Sequence[Post], precision_floor_km: float) -> Array:
    boxes = np.array(
        [
            (tag.lon, tag.lat, tag.half_width_deg, tag.half_height_deg) if (tag := post.geotag) else _NO_GEOTAG
            for post in posts
        ],
        np.float64,
    ).reshape(-1, 4)
    centres, half_sides = boxes[:, :2], boxes[:, 2:]
    radii_km = distance_km(centres - half_sides, centres + half_sides) / 2
    if precision_floor_km:
        centres = snap(centres, precision_floor_km)
        radii_km = precision_floor_km * np.maximum(np.ceil(radii_km / precision_floor_km), 1)
    return np.column_stack([centres.round(6), radii_km.round(3)])
