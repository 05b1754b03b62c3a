"""The tweets, models and broker that benchmarks share, and their clocks."""

import gzip
import resource
import subprocess
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec

import geoloc
from geoloc.models.users import first_per_user
from tests.support.brokers import ApacheKafka
from tests.support.daemon import Pipeline

ALGORITHMS = ("gmm-err-sae4", "gmm-gate")


class Workbench(ExitStack):
    def __init__(self, data: Path, folder: Path) -> None:
        super().__init__()
        self.data, self.folder = data, folder
        self.training_file, self.test_file = (data / f"world-2020-{part}.jsonl.gz" for part in ("train", "test"))

    @cached_property
    def training_posts(self) -> list[geoloc.Post]:
        return first_per_user(geoloc.read_posts(self.training_file))

    @cached_property
    def tweets(self) -> dict[bytes, bytes]:
        """Each distinct tweet as it came, by its id."""
        lines = b"".join(gzip.decompress(path.read_bytes()) for path in (self.training_file, self.test_file))
        return {msgspec.json.decode(line)["id_str"].encode(): line for line in lines.splitlines()}

    @cached_property
    def kafka(self) -> ApacheKafka:
        return self.enter_context(ApacheKafka(jvm=("-Xmx1g",)))

    def model_file(self, algorithm: str, users: int | None = None) -> Path:
        path = self.folder / f"{algorithm}-{users}.model"
        if not path.exists():
            geoloc.save(geoloc.train(self.training_posts[:users], algorithm), path)
        return path

    @contextmanager
    def pipeline(self, **settings: Any) -> Iterator[Pipeline]:
        """Fresh topics, with the daemon's default settings apart from these."""
        (folder := self.folder / uuid.uuid4().hex).mkdir()
        with Pipeline(self.kafka.address, folder) as pipeline:
            pipeline.configure(**settings).create_topics()
            yield pipeline


def least_seconds(work: Callable[[], object], clock: Callable[[], float] = time.process_time, runs: int = 3) -> float:
    """The best of a few runs, since noise only ever adds, and the first run may compile."""
    times = []
    for _ in range(runs):
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)


def children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def run_quietly(command: Sequence[object]) -> None:
    done = subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
