"""How long to wait before trying a service again."""

import random
import time
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any

_FIRST_WAIT_S = 0.25
_LONGEST_WAIT_S = 30.0
_LONGEST_ASKED_WAIT_S = 300.0  # The span over which Bluesky counts requests.


class Backoff:
    def __init__(self) -> None:
        self.failures = 0

    def next_wait_s(self) -> float:
        """It doubles with each failure in a row. Chance keeps many clients from all coming back at once."""
        self.failures += 1
        return min(_LONGEST_WAIT_S, _FIRST_WAIT_S * 2 ** min(self.failures - 1, 10)) * random.uniform(0.75, 1.0)

    def reset(self) -> None:
        self.failures = 0


def asked_wait_s(headers: Any) -> float:
    """What a response's headers ask for; 0 if nothing. Bluesky's `ratelimit-reset` is a time since 1970."""
    waits = [0.0]
    for name in ("retry-after", "ratelimit-reset"):
        with suppress(ValueError, TypeError, LookupError, OverflowError):
            value = headers[name].strip() if name in headers else ""
            seconds = float(value) if value[:1].isdigit() else parsedate_to_datetime(value).timestamp()
            waits.append(seconds - time.time() if seconds > 1e9 else seconds)
    return min(max(waits), _LONGEST_ASKED_WAIT_S)
