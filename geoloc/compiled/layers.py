"""A layer of a small network on a few rows at once, with every sum held in a register.

A BLAS spends longer packing matrices of this size than multiplying them.
"""

from typing import NamedTuple

import numpy as np

from ..ragged import Array
from . import routine
from .lanes import add_product, aligned, larger, load, store

WIDE_UNITS = 32  # Two rows of as many sums, and their weights, just fit the sixteen vector registers of AVX2.
NARROW_UNITS = 8


class Layer(NamedTuple):
    """Unit by unit, `max(inputs @ weights + biases, floors)`. The units are padded to fill whole panels."""

    weights: Array  # (panels, inputs, units of a panel)
    biases: Array  # (panels, units of a panel), like the next
    floors: Array

    @staticmethod
    def of(weights: Array, biases: Array, rectified: int, panel_units: int = WIDE_UNITS) -> "Layer":
        """`weights` is (inputs, units). The first `rectified` units never fall under zero."""
        inputs, units = weights.shape
        panels = -(-units // panel_units)
        padded = np.pad(np.vstack([weights, biases]), ((0, 0), (0, panels * panel_units - units)))
        by_panel = padded.reshape(inputs + 1, panels, panel_units).transpose(1, 0, 2)
        floors = np.where(np.arange(panels * panel_units) < rectified, 0, -np.inf).reshape(panels, panel_units)
        return Layer(aligned(by_panel[:, :-1]), aligned(by_panel[:, -1]), aligned(floors))


@routine
def apply_wide(layer: Layer, used: Array, inputs: Array, count: int, out: Array) -> None:
    """Write the units for the first `count` rows of `inputs` to the same rows of `out`. Panels have WIDE_UNITS.

    `inputs` is (rows, inputs or more), of which only the columns in `used` count. `out` is (rows, units or more).
    """
    for panel in range(len(layer.weights)):
        for upper in range(0, count, 2):
            lower = min(upper + 1, count - 1)
            upper_sums = lower_sums = load(layer.biases, (panel, 0), WIDE_UNITS)
            for at in range(len(used)):
                column = np.uint64(used[at])
                weights = load(layer.weights, (panel, column, 0), WIDE_UNITS)
                upper_sums = add_product(upper_sums, weights, inputs[upper, column])
                lower_sums = add_product(lower_sums, weights, inputs[lower, column])
            floors = load(layer.floors, (panel, 0), WIDE_UNITS)
            store(out, (upper, panel * WIDE_UNITS), larger(upper_sums, floors))
            store(out, (lower, panel * WIDE_UNITS), larger(lower_sums, floors))


@routine
def apply_narrow(layer: Layer, inputs: Array, count: int, out: Array) -> None:
    """The same from all of the layer's inputs, for one panel of NARROW_UNITS that are not rectified."""
    for top in range(0, count, 4):
        rows = top, min(top + 1, count - 1), min(top + 2, count - 1), min(top + 3, count - 1)
        first = second = third = fourth = load(layer.biases, (0, 0), NARROW_UNITS)
        for column in range(layer.weights.shape[1]):
            weights = load(layer.weights, (0, column, 0), NARROW_UNITS)
            first = add_product(first, weights, inputs[rows[0], column])
            second = add_product(second, weights, inputs[rows[1], column])
            third = add_product(third, weights, inputs[rows[2], column])
            fourth = add_product(fourth, weights, inputs[rows[3], column])
        store(out, (rows[0], 0), first)
        store(out, (rows[1], 0), second)
        store(out, (rows[2], 0), third)
        store(out, (rows[3], 0), fourth)
