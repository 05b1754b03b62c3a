import numba
import numpy as np
import pytest

from geoloc.compiled import lanes
from geoloc.compiled.layers import NARROW_UNITS, WIDE_UNITS, Layer, apply_narrow, apply_wide


@pytest.mark.parametrize("count", [4, 8, 24])
def test_lanes_compute_what_numpy_does_and_touch_nothing_else(count):
    @numba.njit
    def work(values, out):
        first, second = lanes.load(values, (0, 1), count), lanes.load(values, (1, 1), count)
        lanes.store(out, (0, 1), lanes.add_product(first, second, 3.0))
        lanes.store(out, (1, 1), lanes.larger(first, second))
        lanes.store(out, (2, 1), lanes.smaller(first, 0.5))
        lanes.store(out, (3, 1), lanes.root(lanes.product(first, second)))
        return lanes.total(first)

    values, out = np.random.default_rng(0).random((2, count + 2), np.float32), np.zeros((4, count + 2), np.float32)
    first, second = values[:, 1:-1]
    assert work(values, out) == pytest.approx(first.sum())
    expected = [first + 3 * second, np.maximum(first, second), np.minimum(first, 0.5), np.sqrt(first * second)]
    assert out == pytest.approx(np.pad(expected, ((0, 0), (1, 1))))


@pytest.mark.parametrize("rows", [1, 4, 7])
def test_layers_are_matrix_products(rows):
    @numba.njit
    def work(wide, narrow, used, inputs, hidden, out):
        apply_wide(wide, used, inputs, rows, hidden)
        apply_narrow(narrow, hidden, rows, out)

    random, used = np.random.default_rng(1), np.array([0, 2, 3, 9])
    inputs, first, second = (random.standard_normal(shape, np.float32) for shape in ((8, 10), (11, 40), (41, 5)))
    hidden, out = np.zeros((8, 2 * WIDE_UNITS), np.float32), np.zeros((8, NARROW_UNITS), np.float32)
    layers = Layer.of(first[:-1], first[-1], 36), Layer.of(second[:-1], second[-1], 0, NARROW_UNITS)
    work(*layers, used, inputs, hidden, out)
    expected = inputs[:rows, used] @ first[used] + first[-1]
    expected[:, :36] = np.maximum(expected[:, :36], 0)
    assert out[:rows, :5] == pytest.approx(expected @ second[:-1] + second[-1], abs=1e-4)
    assert not out[rows:].any() and not hidden[rows:].any()
