"""Turns the territory into a quadtree, which is finest where borders run through many people."""

import sys
from typing import NamedTuple

import numpy as np

from geoloc.density.geodesy import KM_PER_DEGREE, distance_km
from geoloc.places.tree import COUNTRY, DEPTH, MOST_TOWN_RADIUS_KM, ROOT_COLUMNS, TOWN, ancestors_of

from .nodes import Nodes
from .territory import Territory

# A square is split if it holds more people than this, and a border of a country, subdivision, county or town.
_MOST_PEOPLE_ON_BORDER = (60, 250, 3000, 9000)
_MOST_PEOPLE_ON_COAST = 4000
_MOST_PEOPLE_ON_US_BORDER = (60, 100, 200, 5000)  # Its counties have true outlines, which are worth following.
_LARGEST_SQUARE_KM = (20, 20, 40, 20)  # With such a border in it, on land.
_CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])


class Leaves(NamedTuple):
    labels: np.ndarray
    positions: np.ndarray
    areas_km2: np.ndarray


def build_quadtree(territory: Territory, nodes: Nodes) -> tuple[np.ndarray, Leaves]:
    """Every square's label, breadth first, or -1 where it is split. The labels are those of `Territory.at`."""
    ancestors = ancestors_of(nodes.level_starts, nodes.parents)
    seeds = np.flatnonzero(territory.has_extent | (nodes.of_seeds[:, TOWN] < 0))
    seed_labels, seed_positions = 2 * nodes.of_seeds[seeds].max(axis=1) + 1, territory.positions[seeds]
    town_positions = np.zeros((len(ancestors), 2))
    town_positions[seed_labels >> 1] = seed_positions
    squares = np.stack(np.meshgrid(np.arange(ROOT_COLUMNS), np.arange(ROOT_COLUMNS // 2)), axis=-1).reshape(-1, 2)
    all_labels, leaves = [], []
    for depth in range(DEPTH + 1):
        side_deg = 360 / (ROOT_COLUMNS << depth)
        centres = (squares + 0.5) * side_deg - [180, 90]
        side_km = side_deg * KM_PER_DEGREE
        areas_km2 = side_km**2 * np.cos(np.radians(centres[:, 1]))
        labels = territory.at(centres)
        holders = _rows_of(np.floor((seed_positions + np.array([180, 90])) / side_deg).astype(np.int64), squares)
        held = np.flatnonzero(holders >= 0)[::-1]  # Smallest first, so that the largest is written last.
        around = np.column_stack([labels, _corner_labels(territory, squares, side_deg)])
        labels[holders[held]] = seed_labels[held]
        is_split = np.zeros(len(squares), bool)
        if depth < DEPTH:
            is_split = _has_busy_border(territory, nodes, ancestors, labels, around, centres, areas_km2)
            is_lost = (labels[holders[held]] != seed_labels[held]) | (territory.reaches_km[seeds[held]] < 0.8 * side_km)
            is_split[holders[held[is_lost]]] = True
        is_far = distance_km(centres, town_positions[labels >> 1]) + 0.71 * side_km > MOST_TOWN_RADIUS_KM
        is_far &= labels >> 1 >= nodes.level_starts[TOWN]
        is_split |= is_far & (depth < DEPTH)
        leaves.append(Leaves(labels[~is_split], centres[~is_split], areas_km2[~is_split]))
        all_labels.append(np.where(is_split, -1, labels))
        print(f"depth {depth}: {len(squares):,} squares of {side_km:.1f} km", file=sys.stderr)
        squares = (2 * squares[is_split, None] + _CORNERS).reshape(-1, 2)
    return np.concatenate(all_labels), Leaves(*map(np.concatenate, zip(*leaves, strict=True)))


def _keys(squares: np.ndarray) -> np.ndarray:
    return squares[..., 1] << 24 | squares[..., 0]


def _rows_of(wanted: np.ndarray, squares: np.ndarray) -> np.ndarray:
    keys = _keys(squares)
    order = np.argsort(keys)
    rows = order.take(keys[order].searchsorted(_keys(wanted)), mode="clip")
    return np.where(keys[rows] == _keys(wanted), rows, -1)


def _corner_labels(territory: Territory, squares: np.ndarray, side_deg: float) -> np.ndarray:
    keys, inverse = np.unique(_keys(squares[:, None] + _CORNERS).ravel(), return_inverse=True)
    corners = np.column_stack([keys & (1 << 24) - 1, keys >> 24]) * side_deg - [180, 90]
    return territory.at(corners)[inverse].reshape(-1, 4)


def _has_busy_border(
    territory: Territory,
    nodes: Nodes,
    ancestors: np.ndarray,
    labels: np.ndarray,
    around: np.ndarray,
    centres: np.ndarray,
    areas_km2: np.ndarray,
) -> np.ndarray:
    mixed = np.flatnonzero((around != labels[:, None]).any(axis=1))
    own, others, sides_km = labels[mixed, None], around[mixed], np.sqrt(areas_km2[mixed])
    has_land = ((own | others) & 1).any(axis=1)
    people = territory.people_per_km2(centres[mixed], sides_km / 2) * areas_km2[mixed] * np.where(has_land, 1, 0.01)
    differs = (ancestors[own >> 1] != ancestors[others >> 1]).any(axis=1)
    is_us = ancestors[own >> 1, COUNTRY] == nodes.codes.index("US")
    limits = np.where(is_us, _MOST_PEOPLE_ON_US_BORDER, _MOST_PEOPLE_ON_BORDER)
    is_busy = (people[:, None] > limits) | (has_land[:, None] & (sides_km[:, None] > _LARGEST_SQUARE_KM))
    is_coast = ((own ^ others) & 1).any(axis=1) & ((people > _MOST_PEOPLE_ON_COAST) | (sides_km > 20))
    is_split = np.zeros(len(labels), bool)
    is_split[mixed] = (differs & is_busy).any(axis=1) | is_coast
    return is_split
