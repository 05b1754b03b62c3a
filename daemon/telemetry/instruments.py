"""Counters, gauges and histograms whose values can be sent to another process and added up there.

prometheus-client writes the exposition format. Its own instruments don't fit: in multiprocess mode a series can
never be removed, so each model's name would be exported for ever, and a histogram takes one value at a time.
"""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Series = dict[tuple[str, ...], float]  # By label values, in the order of the metric's labels.

MAX_SERIES = 32
declared: dict[str, "Metric"] = {}


class Metric:
    """One entry of the catalogue. Each label lists its values, or None where they can't be known ahead.

    A value that isn't listed, or one past `MAX_SERIES` of an open label, is recorded as "other".
    """

    kind: ClassVar[str]
    combine: Callable[[Iterable[float]], float] = sum

    def __init__(self, name: str, help: str, **labels: Sequence[str] | None) -> None:
        self.name, self.help, self.labels = name, help, labels
        self._lock = threading.Lock()
        self._series: Series = {}
        declared[name] = self

    def series(self) -> Series:
        """This process's values."""
        with self._lock:
            return dict(self._series)

    def merge(self, parts: Iterable[Series]) -> Series:
        """The value for the whole daemon, from those of its processes."""
        values: dict[tuple[str, ...], list[float]] = {}
        for part in parts:
            for key, value in part.items():
                values.setdefault(key, []).append(value)
        return {key: self.combine(each) for key, each in values.items()}

    def _key(self, labels: Mapping[str, str]) -> tuple[str, ...]:
        if labels.keys() != self.labels.keys():
            raise TypeError(f"{self.name} takes the labels {list(self.labels)}, not {list(labels)}")
        key = tuple(
            labels[name] if listed is None or labels[name] in listed else "other"
            for name, listed in self.labels.items()
        )
        return key if key in self._series or len(self._series) < MAX_SERIES else ("other",) * len(key)


class Counter(Metric):
    kind = "counter"

    def __init__(self, name: str, help: str, **labels: Sequence[str] | None) -> None:
        super().__init__(name, help, **labels)
        # Prometheus misses the first increase of a series that it has not seen at zero.
        self._series = dict.fromkeys(product(*(listed or ("other",) for listed in labels.values())), 0.0)

    def inc(self, amount: float = 1, /, **labels: str) -> None:
        with self._lock:
            key = self._key(labels)
            self._series[key] = self._series.get(key, 0.0) + float(amount)

    def add(self, amounts: Series) -> None:
        """Many series at once. `MAX_SERIES` does not apply, so the caller must have a bound of its own."""
        with self._lock:
            for key, amount in amounts.items():
                self._series[key] = self._series.get(key, 0.0) + amount


class Gauge(Metric):
    """Exported only while it is set. `combine` makes one value of several processes' values."""

    kind = "gauge"

    def __init__(
        self, name: str, help: str, combine: Callable[[Iterable[float]], float] = max, **labels: Sequence[str] | None
    ) -> None:
        super().__init__(name, help, **labels)
        self.combine = combine

    def set(self, value: float, /, **labels: str) -> None:
        with self._lock:
            self._series[self._key(labels)] = float(value)

    def set_only(self, value: float, /, **labels: str) -> None:
        """Set one series and drop all others."""
        with self._lock:
            self._series = {self._key(labels): float(value)}

    def clear(self) -> None:
        with self._lock:
            self._series = {}


class Histogram(Metric):
    """Its series are the count at or under each bound, and "sum"."""

    kind = "histogram"

    def __init__(self, name: str, help: str, bounds: Sequence[float]) -> None:
        super().__init__(name, help)
        self._bounds = [*map(float, bounds), float("inf")]
        self.bucket_names = [*map(str, self._bounds[:-1]), "+Inf"]
        self._series = {(bucket,): 0.0 for bucket in [*self.bucket_names, "sum"]}

    def observe(self, values: "ArrayLike") -> None:
        """Record one value, or a whole batch."""
        import numpy as np  # The supervisor only adds histograms up, and needs none of it.

        ordered = np.sort(np.asarray(values, dtype=float), axis=None)
        counts = np.searchsorted(ordered, self._bounds, side="right").tolist()
        with self._lock:
            for bucket, count in zip(self.bucket_names, counts, strict=True):
                self._series[bucket,] += count
            self._series["sum",] += float(ordered.sum())
