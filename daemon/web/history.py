"""The last few minutes of the daemon's totals, from which the page's rates and live accuracy come."""

import threading
import time
from collections import deque
from itertools import pairwise
from typing import Any, NamedTuple

from ..telemetry import metrics
from ..telemetry.hub import Hub
from ..telemetry.instruments import Series

INTERVAL_S = 2.0
SPAN_S = 600.0


class Totals(NamedTuple):
    at_s: float
    messages: float
    lag: float | None
    scored: float
    within_161_km: float
    energy_m: float
    covered: dict[str, float]
    places: Series


class History:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._totals: deque[Totals] = deque([self._read()], maxlen=int(SPAN_S / INTERVAL_S))
        self._closing = threading.Event()
        threading.Thread(target=self._record, name="history", daemon=True).start()

    def close(self) -> None:
        self._closing.set()

    def traffic(self) -> list[dict[str, float | None]]:
        return [
            {
                "ago_s": round(time.monotonic() - after.at_s, 1),
                "per_second": round((after.messages - before.messages) / (after.at_s - before.at_s), 1),
                "lag": after.lag,
            }
            for before, after in pairwise(self._totals.copy())
        ]

    def accuracy(self) -> dict[str, Any] | None:
        first, last = self._totals[0], self._read()
        scored = last.scored - first.scored
        if not scored:
            return None
        return {
            "tweets": scored,
            "within_161_km": (last.within_161_km - first.within_161_km) / scored,
            "energy_km": (last.energy_m - first.energy_m) / scored / 1000,
            "coverage": [
                {"stated": float(stated), "observed": (last.covered[stated] - first.covered[stated]) / scored}
                for stated in metrics.LIVE_COVERAGES
            ],
        }

    def places(self) -> dict[str, float]:
        """The plain sum of tweets, by the code of each place that has any."""
        first, last = self._totals[0].places, self._read().places
        return {key[0]: added for key, total in last.items() if (added := round(total - first.get(key, 0), 1))}

    def _record(self) -> None:
        while not self._closing.wait(INTERVAL_S):
            self._totals.append(self._read())

    def _read(self) -> Totals:
        series = self._hub.series()
        errors = series[metrics.LIVE_ERROR]
        return Totals(
            time.monotonic(),
            sum(series[metrics.TWEETS].values()),
            series[metrics.CONSUMER_LAG].get(("locator",)),
            errors["+Inf",],
            errors["161000.0",],
            series[metrics.LIVE_ENERGY][()],
            {stated: count for (stated,), count in series[metrics.LIVE_COVERED].items()},
            series[metrics.COUNTRY_TWEETS] | series[metrics.SUBDIVISION_TWEETS],
        )
