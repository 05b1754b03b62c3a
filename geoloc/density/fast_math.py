"""Elementary functions as polynomials, because a loop that calls the C library's cannot be vectorised."""

import numpy as np

from ..compiled import routine

_F = np.float32


@routine
def exp_negative(x: np.float32) -> np.float32:
    """e^x for x <= 0, to about six digits. It never falls under e^-60, so that products stay clear of denormals."""
    power = max(x, _F(-60)) * _F(1.4426950408889634)
    whole = np.rint(power)
    rest = power - whole
    high = _F(0.05550327) + rest * (_F(0.009671875) + rest * _F(0.0013400432))
    fraction = _F(1) + rest * (_F(0.6931472) + rest * (_F(0.24022238) + rest * high))
    return fraction * np.int32((np.int32(whole) + np.int32(127)) << np.int32(23)).view(np.float32)


@routine
def cos_degrees(x: np.float32) -> np.float32:
    """The cosine of any angle, to about six decimals."""
    turns = x * _F(1 / 360)
    angle = (_F(0.25) - abs(turns - np.rint(turns))) * _F(2 * np.pi)
    square = angle * angle
    high = _F(-1 / 5040) + square * (_F(1 / 362880) + square * _F(-1 / 39916800))
    return angle * (_F(1) + square * (_F(-1 / 6) + square * (_F(1 / 120) + square * high)))


@routine
def logarithm(x: np.float32) -> np.float32:
    """The natural logarithm of a positive number, to about five decimals."""
    bits = _F(x).view(np.int32)
    fraction = np.int32((bits & np.int32(0x7FFFFF)) | np.int32(0x3F800000)).view(np.float32)
    ratio = (fraction - _F(1.4142135)) / (fraction + _F(1.4142135))
    square = ratio * ratio
    series = ratio * (_F(2) + square * (_F(2 / 3) + square * _F(2 / 5)))
    return (_F(np.int32(bits >> np.int32(23))) - _F(126.5)) * _F(0.6931472) + series
