"""`geoloc count` on a million records by county and day, against the `geoloc locate` that made them."""

import re
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import cycle, islice
from pathlib import Path

import msgspec
import psutil

from tests.support.daemon import GEOLOC

from .workbench import Workbench, children_cpu_s

RECORDS = 1_000_000
DAYS = 30


def run(bench: Workbench, records: int = RECORDS) -> Iterator[str]:
    """The real tweets come round again under fresh ids, with their dates spread over a month."""
    tweets, located, counts = (bench.folder / name for name in ("month.jsonl", "located.jsonl", "counts.csv"))
    start, fields = datetime(2020, 2, 1, tzinfo=UTC), msgspec.json.Decoder(dict[str, msgspec.Raw])
    with tweets.open("wb") as file:
        for number, value in enumerate(islice(cycle(bench.tweets.values()), records)):
            at = start + timedelta(days=DAYS * number / records)
            fresh = {"id": 10**18 + number, "id_str": str(10**18 + number), "created_at": f"{at:%a %b %d %T +0000 %Y}"}
            fresh["timestamp_ms"] = str(round(at.timestamp() * 1000))
            file.write(msgspec.json.encode(fields.decode(value) | fresh) + b"\n")
    model = bench.model_file("gmm-gate")
    _measured([*GEOLOC, "count", "--model", model, "--by", "county", bench.test_file], counts)  # Compiles.
    locate_s, locate_cpu_s, _ = _measured([*GEOLOC, "locate", "--model", model, tweets], located)
    tweets.unlink()
    count = [*GEOLOC, "count", "--model", model, "--by", "county", "--every", "1d", located]
    count_s, count_cpu_s, peak_bytes = _measured(count, counts)
    located.unlink()
    yield (
        f"{records:,} records: {count_cpu_s / locate_cpu_s:.2f} of locating by CPU time ({count_cpu_s:.0f} s against "
        f"{locate_cpu_s:.0f} s), {count_s / locate_s:.2f} by the wall clock; {peak_bytes / 1e6:.0f} MB at its peak"
    )


def _measured(command: Sequence[object], output: Path) -> tuple[float, float, int]:
    """Seconds by the wall clock, CPU seconds, and the most resident bytes, in which shared pages count once."""
    started, cpu_before_s, peak_kb, workers_bytes = time.monotonic(), children_cpu_s(), 0, 0
    with (
        output.open("wb") as file,
        subprocess.Popen(list(map(str, command)), stdout=file, stderr=subprocess.DEVNULL) as process,
    ):
        while process.poll() is None:
            # getrusage would give this process's own peak, which a child inherits.
            if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text()):
                peak_kb = int(found[1])
            with suppress(psutil.Error):
                workers = psutil.Process(process.pid).children()
                workers_bytes = max(workers_bytes, sum(each.memory_full_info().uss for each in workers))
            time.sleep(0.2)
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return time.monotonic() - started, children_cpu_s() - cpu_before_s, peak_kb * 1024 + workers_bytes
