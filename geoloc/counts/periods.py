"""Periods of equal length by the clocks of one time zone."""

from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from ..durations import parse_duration_ms
from ..errors import InputError
from ..ragged import Array

HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST_MONDAY_MS = 4 * DAY_MS
_STEADY_MS = 900_000  # Clocks change only on the quarter hour.


class Periods:
    """Days start at local midnight and weeks on Monday. A day on which the clocks change has 23 or 25 hours."""

    def __init__(self, every: str | timedelta, time_zone: str = "UTC") -> None:
        self.length_ms = parse_duration_ms(every) if isinstance(every, str) else round(every.total_seconds() * 1000)
        if self.length_ms < 1000:
            raise InputError(f"a period of {every} is too short: give one of 1s or more, such as 1h or 1d")
        self._zone = zone_named(time_zone)
        self._origin_ms = _FIRST_MONDAY_MS if self.length_ms % (7 * DAY_MS) == 0 else 0

    def starts_ms(self, times_ms: Array) -> Array:
        """The start of each time's period."""
        quarters, index = np.unique(times_ms // _STEADY_MS, return_inverse=True)
        offsets_ms = np.array([self._offset_ms(quarter * _STEADY_MS) for quarter in quarters.tolist()], np.int64)[index]
        into_ms = (times_ms + offsets_ms - self._origin_ms) % self.length_ms
        if self.length_ms <= HOUR_MS:  # The hour that comes twice in autumn is two periods.
            return times_ms - into_ms
        local_starts, index = np.unique(times_ms + offsets_ms - into_ms, return_inverse=True)
        return np.array([self._from_local_ms(start) for start in local_starts.tolist()], np.int64)[index]

    def start_ms(self, time_ms: int) -> int:
        return int(self.starts_ms(np.array([time_ms]))[0])

    def local(self, time_ms: int) -> datetime:
        return (_EPOCH + timedelta(milliseconds=time_ms)).astimezone(self._zone)

    def _offset_ms(self, time_ms: int) -> int:
        return round((self.local(time_ms).utcoffset() or timedelta()).total_seconds() * 1000)

    def _from_local_ms(self, local_ms: int) -> int:
        return round((_EPOCH + timedelta(milliseconds=local_ms)).replace(tzinfo=self._zone).timestamp() * 1000)


def zone_named(name: str) -> tzinfo:
    if name.upper() == "UTC":
        return UTC
    try:
        return ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise InputError(
            f"{name!r} is no time zone: give a name from the IANA database, such as America/Chicago"
        ) from None
