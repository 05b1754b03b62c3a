"""A worker's end of the pipe to the supervisor."""

import mmap
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path

import msgspec

from . import health, reports
from .health import Health
from .instruments import Series
from .metrics import CATALOGUE
from .reports import RecentEstimate, Reports

INTERVAL_S = 1.0


class Snapshot(msgspec.Struct):
    """All that a worker has to say. Counts run from its start; each estimate is sent once."""

    health: Health
    metrics: dict[str, Series] = {}
    reports: Reports = msgspec.field(default_factory=Reports)
    estimates: list[RecentEstimate] = []
    cpu_s: float = 0.0
    memory_bytes: int | None = None


@contextmanager
def reporting(pipe: Connection) -> Iterator[None]:
    """Send snapshots in the background: every second, when health changes, and at the end."""
    done = threading.Event()

    def send_until_done() -> None:
        with suppress(OSError), pipe:  # The supervisor has gone, and this process will follow.
            while not done.is_set():
                pipe.send_bytes(msgspec.msgpack.encode(_snapshot()))
                health.changed.wait(INTERVAL_S)
                health.changed.clear()
            pipe.send_bytes(msgspec.msgpack.encode(_snapshot()))

    sender = threading.Thread(target=send_until_done, name="telemetry", daemon=True)
    sender.start()
    try:
        yield
    finally:
        done.set()
        health.changed.set()
        sender.join(2 * INTERVAL_S)


def _snapshot() -> Snapshot:
    unsent = reports.unsent_estimates
    return Snapshot(
        health.current(),
        {name: series for name, metric in CATALOGUE.items() if (series := metric.series())},
        reports.latest,
        [unsent.popleft() for _ in range(len(unsent))],
        time.process_time(),
        _resident_bytes(),
    )


def _resident_bytes() -> int | None:
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
    except OSError:
        return None
