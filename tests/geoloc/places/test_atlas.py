import numpy as np
import pytest

from geoloc.density.geodesy import distance_km
from geoloc.places.places import shipped_places


def test_the_nearest_city_is_that_of_a_search_of_all():
    atlas, random = shipped_places().atlas, np.random.default_rng(0)
    towns = atlas.city_positions.astype(np.float64)
    edges = [[180, 0], [-180, -17], [0, 90], [0, -90]]
    positions = np.vstack([random.uniform([-180, -90], [180, 90], (300, 2)), towns[::20] + 0.05, towns[:3], edges])
    cities, distances_km = atlas.nearest_cities(positions)
    to_all_km = distance_km(positions[:, None], towns)
    assert distances_km == pytest.approx(to_all_km.min(axis=1), abs=1e-6)
    assert to_all_km[np.arange(len(cities)), cities] == pytest.approx(distances_km, abs=1e-6)
