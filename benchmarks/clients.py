"""The table of both Kafka clients, in one run: `python -m benchmarks.clients [--data FOLDER] [--release GEOLOC]`."""

import argparse
import gzip
import os
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean, median
from typing import Any

# Before numpy loads. Idle threads would spin, and count as work.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}

import msgspec
import numpy as np
import psutil

from tests.support.daemon import GEOLOC, LIBRARIES, decode, wait_for

from .memory import peak_mb
from .streams import WARM_UP_TWEETS, Stream, Tweets, copy_loop, daemon, drain_backlog
from .swapping import swapper
from .workbench import Workbench, run_quietly

ROUNDS = 3
LIMIT = "The copy loop on kafka-python"
LIVE_RATE = 2000
LIVE_S = 5
SWAP_AFTER_S = 1.5
SAMPLE_STREAM = "sample-stream-2019.jsonl.gz"
SAMPLED_MESSAGES = 30_000  # A round.

Row = tuple[str, str]
# Geotagged and undated, so the retrainer counts it apart: once it has, it has read all before it in that partition.
_LAST_WORD = b'{"id_str": "1", "text": "", "user": {}, "coordinates": {"type": "Point", "coordinates": [1.5, 2.5]}}'


def throughput(bench: Workbench, share: float) -> Iterator[Row]:
    """No contender sees a tweet twice, as it might remember it."""
    with ExitStack() as stack:
        streams = {f"The copy loop on {each}": stack.enter_context(copy_loop(bench, each)) for each in LIBRARIES}
        for algorithm in "gmm-gate", "gmm-err-sae4":
            for library in reversed(LIBRARIES):
                running = daemon(bench, algorithm, kafka={"library": library})
                streams[f"`{algorithm}` on {library}"] = stack.enter_context(running)
        running = daemon(bench, "gmm-gate", kafka={"library": "librdkafka", "delivery": "exactly_once"})
        streams["`gmm-gate` on librdkafka, `exactly_once`"] = stack.enter_context(running)
        costs_s, rates = defaultdict(list), defaultdict(list)
        for tweets in _pieces(bench, ROUNDS, share):  # In turns, so that a slow minute falls on all alike.
            for name, stream in streams.items():
                cost_s, rate = drain_backlog(bench, stream, tweets)
                costs_s[name].append(cost_s)
                rates[name].append(rate)
        for name, costs in costs_s.items():
            yield name, f"{_share(costs, costs_s[LIMIT], 'tweet')}; {median(rates[name]):,.0f} a second"
        records = streams["`gmm-gate` on librdkafka"].pipeline.messages("output")
        yield "Mean size of a `gmm-gate` record in msgpack", f"{fmean(len(each.value) for each in records):,.0f} B"


def retrainer(bench: Workbench, share: float) -> Iterator[Row]:
    """The retrainer's own process, against the copy loop on the same messages."""
    real = [
        msgspec.json.decode(line) for line in gzip.decompress((bench.data / SAMPLE_STREAM).read_bytes()).splitlines()
    ]
    kinds = {"a sample stream": real, "its tweets alone": [each for each in real if "delete" not in each]}
    with ExitStack() as stack:
        limit = stack.enter_context(copy_loop(bench))
        streams = {library: _start_retrainer(stack, bench, library) for library in reversed(LIBRARIES)}
        copies = iter(range(1, 1000))
        for stream in streams.values():
            _read_by_retrainer(stream, _renumbered(real, WARM_UP_TWEETS, copies))
        for kind, messages in kinds.items():
            costs_s = defaultdict(list)
            for _ in range(ROUNDS):
                backlog = _renumbered(messages, round(share * SAMPLED_MESSAGES), copies)
                costs_s[LIMIT].append(drain_backlog(bench, limit, backlog)[0])
                for library, stream in streams.items():
                    costs_s[library].append(_read_by_retrainer(stream, backlog))
            for library in streams:
                yield f"The retrainer on {library}, on {kind}", _share(costs_s[library], costs_s[LIMIT], "message")


def latency_and_memory(bench: Workbench, share: float) -> Iterator[Row]:
    pieces = [each[: round(share * LIVE_RATE * LIVE_S)] for each in _pieces(bench, 4, 1)]
    with copy_loop(bench) as stream:
        limit_ms = _percentile_ms(_latencies_ms(stream, pieces[:2]), pieces[:2])
    yield f"99th percentile of latency at {LIVE_RATE:,} a second: the copy loop on kafka-python", f"{limit_ms:.0f} ms"
    for library in reversed(LIBRARIES):
        with daemon(bench, "gmm-gate", kafka={"library": library}) as stream:
            _latencies_ms(stream, pieces[:2])
            with swapper(bench, stream, "gmm-gate") as swap:
                latencies_ms = _latencies_ms(stream, pieces[2:], swap)
            models = {decode(each.value)["model"] for each in stream.pipeline.messages("output")}
            assert share < 1 or len(models) == 2, "no swap fell within the run"
            steady_ms, swapping_ms = (
                _percentile_ms(latencies_ms, some) - limit_ms for some in (pieces[:2], pieces[2:])
            )
            yield f"`gmm-gate` on {library}, over that", f"{steady_ms:+.0f} ms; {swapping_ms:+.0f} ms with swaps"
            locator = psutil.Process(stream.pipeline.daemons[0].worker_pid("locator-0"))
            size = f"{locator.memory_info().rss / 1e6:.0f} MB; {peak_mb(locator.pid):.0f} MB at its peak"
            yield f"A locator's memory on {library}, after two swaps", size


def first_answer(bench: Workbench, release: Path | None) -> Iterator[Row]:
    def seconds(command: list[Any]) -> float:
        empty_cache = f"NUMBA_CACHE_DIR={tempfile.mkdtemp(dir=bench.folder)}"
        started = time.monotonic()
        run_quietly(["env", empty_cache, *command, "explain", "--model", "gazetteer", "--location", "Portland, Maine"])
        return time.monotonic() - started

    release_s = seconds([release]) if release else None
    ours_s = seconds(GEOLOC)
    against = f", {ours_s / release_s:.0%} of the release's {release_s:.1f} s" if release_s else ""
    yield "First answer of `geoloc explain --model gazetteer` with nothing compiled", f"{ours_s:.1f} s{against}"


def _pieces(bench: Workbench, count: int, share: float) -> list[Tweets]:
    fresh = list(bench.tweets.items())[WARM_UP_TWEETS:]
    size = len(fresh) // count
    return [fresh[number * size :][: round(share * size)] for number in range(count)]


def _share(costs_s: list[float], limits_s: list[float], unit: str) -> str:
    cost_us, least_us, most_us = (1e6 * pick(costs_s) for pick in (median, min, max))
    share = f"{1e6 * median(limits_s) / cost_us:.0%}" if cost_us else "too quick to time"
    return f"{share}; {cost_us:.0f} µs a {unit} ({least_us:.0f} to {most_us:.0f})"


def _start_retrainer(stack: ExitStack, bench: Workbench, library: str) -> Stream:
    settings = {"kafka": {"library": library}, "model": {"algorithm": "gmm-gate"}, "schedule": {"min_tweets": 10**9}}
    pipeline = stack.enter_context(bench.pipeline(**settings))
    running = pipeline.start("--role", "retrainer").wait_until_ready()
    return stack.enter_context(Stream(pipeline, running.worker_pid("retrainer-0")))


def _read_by_retrainer(stream: Stream, messages: Tweets) -> float:
    """The CPU seconds a message."""

    def last_words() -> float:
        return stream.pipeline.daemons[0].metric("geoloc_retrainer_tweets_total", outcome="undated")

    expected = last_words() + stream.pipeline.settings.topics.partitions
    with stream.frozen():
        stream.feed(messages)
        stream.pipeline.produce([_LAST_WORD] * stream.pipeline.settings.topics.partitions)
        before_s = stream.cpu_s()
    wait_for(lambda: last_words() >= expected, "the retrainer to read it all")
    return (stream.cpu_s() - before_s) / len(messages)


def _renumbered(real: list[dict[str, Any]], count: int, copies: Iterator[int]) -> Tweets:
    """As many copies of the real messages as it takes, each with tweets and users of its own."""

    def shifted(item: dict[str, Any], by: int) -> dict[str, Any]:
        ids = {name: int(item[f"{name}_str"]) + by for name in ("id", "user_id") if f"{name}_str" in item}
        inner = {name: shifted(item[name], by) for name in ("user", "delete", "status") if name in item}
        return item | ids | {f"{name}_str": str(number) for name, number in ids.items()} | inner

    messages: Tweets = []
    while len(messages) < count:
        by = next(copies) * 10**15
        messages += [
            (b"%d" % (by + number), msgspec.json.encode(shifted(each, by)))
            for number, each in enumerate(real[: count - len(messages)])
        ]
    return messages


def _latencies_ms(stream: Stream, pieces: list[Tweets], midway: Any = lambda: None) -> dict[bytes, int]:
    """From a tweet's sending until the broker stores its record, for all that the stream has carried."""
    stream.pipeline.configure_topic("output", {"message.timestamp.type": "LogAppendTime"})
    for tweets in pieces:
        (timer := threading.Timer(SWAP_AFTER_S, midway)).start()
        stream.feed(tweets, LIVE_RATE)
        stream.wait_until_answered()
        timer.join()
    sent, stored = (
        {each.key: each.timestamp for each in stream.pipeline.messages(role)} for role in ("input", "output")
    )
    return {key: stored[key] - sent[key] for key in sent}


def _percentile_ms(latencies_ms: dict[bytes, int], pieces: list[Tweets]) -> float:
    return float(np.percentile([latencies_ms[key] for tweets in pieces for key, _ in tweets], 99))


def main() -> None:
    parts = ("throughput", "retrainer", "latency", "first-answer")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.clients", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; by default all")
    default = Path(__file__).parents[2] / "shared" / "data"
    parser.add_argument("--data", type=Path, default=default, help=f"holds world-2020-* and {SAMPLE_STREAM}")
    parser.add_argument("--release", type=Path, metavar="GEOLOC", help="an older `geoloc`, to time its first answer")
    parser.add_argument("--tiny", action="store_true", help="only try that it runs: the figures mean nothing")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    if not (arguments.data / SAMPLE_STREAM).is_file():
        parser.error(f"there are no tweets in {arguments.data}: give --data")
    share = 0.02 if arguments.tiny else 1.0
    with tempfile.TemporaryDirectory() as folder, Workbench(arguments.data, Path(folder)) as bench:
        if arguments.tiny:
            bench.training_posts = bench.training_posts[:1000]
        rows = [
            throughput(bench, share),
            retrainer(bench, share),
            latency_and_memory(bench, share),
            first_answer(bench, arguments.release),
        ]
        print("| | Share of the kafka-python copy loop's rate, or the figure |\n|---|---|")
        for part, some in zip(parts, rows, strict=True):
            for name, figure in some if part in (arguments.parts or parts) else ():
                print(f"| {name} | {figure} |", flush=True)


if __name__ == "__main__":
    main()
