"""Finds coordinates that users have typed into their profile's location, such as `ÜT: 40.7128,-74.0060`."""

import numpy as np

from ....compiled import kernel
from ....ragged import Array
from ....text.tokens import FIELD_COUNT, LOCATION, Texts

_ZERO, _NINE, _POINT, _MINUS, _SOUTH, _WEST = map(ord, "09.-SW")
_MOST_CHARACTERS_BETWEEN = 6


def typed_positions(texts: Texts) -> Array:
    """(posts, 2): lon and lat, or NaN. It takes the first two decimal numbers, if they stand together."""
    positions = np.full(((len(texts.offsets) - 1) // FIELD_COUNT, 2), np.nan)
    _read_positions(texts.chars, texts.offsets, positions)
    return positions


@kernel
def _read_positions(chars: Array, offsets: Array, positions: Array) -> None:
    for post in range(len(positions)):
        first, end = offsets[post * FIELD_COUNT + LOCATION], offsets[post * FIELD_COUNT + LOCATION + 1]
        at, lat, lat_end = first, np.nan, first
        while at < end:
            start, value, unit, points = at, 0.0, 1.0, 0
            while at < end and (_ZERO <= chars[at] <= _NINE or (chars[at] == _POINT and at > start)):
                if chars[at] == _POINT:
                    points += 1
                else:
                    value, unit = value * 10 + (chars[at] - _ZERO), unit * 10 if points else unit
                at += 1
            if points == 1 and unit >= 100:
                is_negative = start > first and chars[start - 1] == _MINUS
                for after in range(at, min(at + 3, end)):
                    is_negative |= chars[after] == (_SOUTH if np.isnan(lat) else _WEST)
                value = -value / unit if is_negative else value / unit
                if not np.isnan(lat):
                    if start - lat_end <= _MOST_CHARACTERS_BETWEEN and abs(lat) < 90 and 0 < abs(value) <= 180:
                        positions[post, 0], positions[post, 1] = value, lat
                    break
                lat, lat_end = value, at
            at += 1
