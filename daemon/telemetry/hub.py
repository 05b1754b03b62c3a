"""The supervisor's view of the whole daemon, from its workers' snapshots."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing import Pipe
from multiprocessing.connection import Connection

import msgspec
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.core import Metric as Family

from . import metrics
from .health import STARTING, Health
from .instruments import Gauge, Histogram, Metric, Series
from .link import Snapshot
from .metrics import CATALOGUE
from .reports import RecentEstimate, Reports

SILENT_AFTER_S = 60.0
RECENT_ESTIMATES = 400

_EXITED = Health("failing", "exited; the log says why")


@dataclass
class _Worker:
    role: str
    snapshot: Snapshot = field(default_factory=lambda: Snapshot(STARTING))
    heard_at: float = field(default_factory=time.monotonic)
    running: bool = True

    def health(self) -> Health:
        if not self.running:
            return _EXITED
        if time.monotonic() - self.heard_at > SILENT_AFTER_S:
            return Health("failing", f"silent for over {SILENT_AFTER_S:.0f} s; restart the daemon")
        return self.snapshot.health


class Hub:
    """Safe to use from any thread. It is also a prometheus-client collector."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._workers: dict[str, _Worker] = {}
        self._running: list[_Worker] = []  # One that was replaced stays here until its pipe has been read to the end.
        self._counts_of_the_dead: dict[str, Series] = {}
        self._estimates: deque[RecentEstimate] = deque(maxlen=RECENT_ESTIMATES)

    def add_worker(self, role: str, index: int = 0) -> Connection:
        """The pipe for a worker that is about to start. The same role and index again count as a restart."""
        ours, theirs = Pipe(duplex=False)
        name, worker = f"{role}-{index}", _Worker(role)
        with self._lock:
            if name in self._workers:
                metrics.WORKER_RESTARTS.inc(role=role)
            self._workers[name] = worker
            self._running.append(worker)
        threading.Thread(target=self._listen, args=(worker, ours), name=name, daemon=True).start()
        return theirs

    def health(self) -> dict[str, Health]:
        """Each worker's health, by its name."""
        with self._lock:
            return {name: worker.health() for name, worker in self._workers.items()}

    def healthy(self) -> bool:
        return all(each.state != "failing" for each in self.health().values())

    def ready(self) -> bool:
        return {each.state for each in self.health().values()} == {"working"}

    def reports(self) -> Reports:
        with self._lock:
            each = [worker.snapshot.reports for worker in self._running]
        return Reports(
            next((one.model for one in each if one.model), None),
            next((one.timeline for one in each if one.timeline), None),
        )

    def recent_estimates(self) -> list[RecentEstimate]:
        """Oldest first."""
        with self._lock:
            return list(self._estimates)

    def series(self) -> dict[Metric, Series]:
        """Every metric's values for the whole daemon, all from one moment."""
        with self._lock:
            self._set_process_gauges()
            sources = [self._counts_of_the_dead, *(worker.snapshot.metrics for worker in self._running)]
            return {
                metric: metric.merge([metric.series(), *(source.get(name, {}) for source in sources)])
                for name, metric in CATALOGUE.items()
            }

    def collect(self) -> Iterator[Family]:
        return (_family(metric, series) for metric, series in self.series().items() if series)

    def _set_process_gauges(self) -> None:
        metrics.READY.set(self.ready())
        metrics.HEALTHY.set(self.healthy())
        metrics.WORKER_MEMORY.clear()
        for role in {worker.role for worker in self._workers.values()}:
            sizes = [worker.snapshot.memory_bytes for worker in self._running if worker.role == role]
            metrics.WORKERS.set(len(sizes), role=role)
            if any(sizes):
                metrics.WORKER_MEMORY.set(max(size or 0 for size in sizes), role=role)

    def _listen(self, worker: _Worker, pipe: Connection) -> None:
        decoder = msgspec.msgpack.Decoder(Snapshot)
        with suppress(EOFError, OSError), pipe:
            while True:
                snapshot = decoder.decode(pipe.recv_bytes())
                with self._lock:
                    metrics.WORKER_CPU.inc(snapshot.cpu_s - worker.snapshot.cpu_s, role=worker.role)
                    worker.snapshot, worker.heard_at = snapshot, time.monotonic()
                    self._estimates.extend(snapshot.estimates)
        with self._lock:
            worker.running = False
            self._running = [other for other in self._running if other.running]
            # A total that fell would look to Prometheus like a reset, and all the other workers' counts would be new.
            for name, series in worker.snapshot.metrics.items():
                if not isinstance(metric := CATALOGUE[name], Gauge):
                    self._counts_of_the_dead[name] = metric.merge([self._counts_of_the_dead.get(name, {}), series])


def _family(metric: Metric, series: Series) -> Family:
    if isinstance(metric, Histogram):
        buckets = [(bucket, series[bucket,]) for bucket in metric.bucket_names]
        return HistogramMetricFamily(metric.name, metric.help, buckets=buckets, sum_value=series["sum",])
    kind = GaugeMetricFamily if isinstance(metric, Gauge) else CounterMetricFamily
    family = kind(metric.name, metric.help, labels=list(metric.labels))
    for key, value in series.items():
        family.add_metric(key, value)
    return family
