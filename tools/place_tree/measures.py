"""The area, population, centre and spread of each place."""

import numpy as np

from geoloc.density.geodesy import KM_PER_DEGREE, wrap_degrees
from geoloc.places.tree import COUNTRY, COUNTY, TOWN, ancestors_of, core_radii_km

from .nodes import Nodes
from .quadtree import Leaves
from .territory import Territory

_RURAL_SHARE = 0.2  # Of a county's people, taken to be spread over its land.


def areas_km2(nodes: Nodes, leaves: Leaves) -> np.ndarray:
    """Of land."""
    ancestors, on_land = ancestors_of(nodes.level_starts, nodes.parents), leaves.labels & 1
    own = np.bincount(leaves.labels >> 1, leaves.areas_km2 * on_land, len(ancestors))
    return sum(np.bincount(column + 1, own, len(own) + 1)[1:] for column in ancestors.T)


def populations(nodes: Nodes) -> np.ndarray:
    """A subdivision or county has the people of its towns."""
    ancestors, people = ancestors_of(nodes.level_starts, nodes.parents), nodes.stated_populations.copy()
    in_towns = np.where(ancestors[:, TOWN] >= 0, people, 0)
    in_towns[nodes.districts[:, 0]] = 0
    summed = sum(np.bincount(column + 1, in_towns, len(people) + 1)[1:] for column in ancestors.T[:TOWN])
    return np.where(people > 0, people, summed)


def shapes(nodes: Nodes, territory: Territory, leaves: Leaves) -> np.ndarray:
    """(all but the towns, 5): the mean and covariance of where each one's people live, in degrees."""
    ancestors, count = ancestors_of(nodes.level_starts, nodes.parents), nodes.level_starts[TOWN]
    seeds = np.flatnonzero(territory.has_extent | (nodes.of_seeds[:, TOWN] < 0))
    owners = nodes.of_seeds[seeds].max(axis=1)
    people = np.maximum(np.where(owners >= count, nodes.stated_populations[owners], 0), 300.0)
    land = Leaves(*(column[leaves.labels & 1 == 1] for column in leaves))
    positions = np.vstack([territory.positions[seeds], land.positions])
    variances = np.concatenate([core_radii_km(people) ** 2 / 4, land.areas_km2 / 12]) / KM_PER_DEGREE**2
    found = np.zeros((count, 5))
    for level in range(COUNTRY, TOWN):
        # Bin 0 takes what has no node at this level.
        of_seeds, of_land = ancestors[owners, level] + 1, ancestors[land.labels >> 1, level] + 1
        per_km2 = np.bincount(of_seeds, people, count + 1) / np.bincount(of_land, land.areas_km2, count + 1).clip(1)
        rural = land.areas_km2 * per_km2[of_land] * _RURAL_SHARE / (1 - _RURAL_SHARE) * (level == COUNTY)
        moments = _moments(np.concatenate([of_seeds, of_land]), np.concatenate([people, rural]), positions, variances)
        first, end = nodes.level_starts[level : level + 2]
        found[first:end] = moments[first + 1 : end + 1]
    return found


def _moments(groups: np.ndarray, weights: np.ndarray, positions: np.ndarray, variances: np.ndarray) -> np.ndarray:
    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(groups, weights * values) / np.bincount(groups, weights).clip(1e-9)

    # Measured from a group's first position, so that the antimeridian does no harm.
    origins = np.zeros((groups.max() + 1, 2))
    origins[groups[::-1]] = positions[::-1]
    x, y = wrap_degrees(positions[:, 0] - origins[groups, 0]), positions[:, 1] - origins[groups, 1]
    mean_x, mean_y = mean(x), mean(y)
    var_x = mean(x * x + variances / np.cos(np.radians(positions[:, 1])) ** 2) - mean_x**2
    spread = var_x, mean(x * y) - mean_x * mean_y, mean(y * y + variances) - mean_y**2
    return np.column_stack([wrap_degrees(origins[:, 0] + mean_x), origins[:, 1] + mean_y, *spread])
