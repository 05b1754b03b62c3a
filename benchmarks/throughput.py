"""Kafka to Kafka, as a share of the copy loop's rate for the same CPU time."""

import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from statistics import median

from .streams import copy_loop, daemon, drain_backlog
from .workbench import Workbench

ROUNDS = 3
IDLE_S = 5


def run(bench: Workbench) -> Iterator[str]:
    gate = partial(daemon, bench, "gmm-gate")
    contenders = {
        "copy loop": partial(copy_loop, bench),
        "gmm-err-sae4": partial(daemon, bench, "gmm-err-sae4"),
        "gmm-gate": gate,
        "gmm-gate, exactly_once": partial(gate, kafka={"delivery": "exactly_once"}),
    }
    results = defaultdict(list)
    for _ in range(ROUNDS):  # In turns, so that a slow minute falls on all alike.
        for name, start in contenders.items():
            with start() as stream:
                results[name].append(drain_backlog(bench, stream))
    limit_s = median(cpu_s for cpu_s, _ in results["copy loop"])
    for name, rounds in results.items():
        cpu_s, rates = zip(*rounds, strict=True)
        yield (
            f"{name}: {limit_s / median(cpu_s):.0%} of the copy loop; {1e6 * median(cpu_s):.0f} µs a tweet "
            f"({1e6 * min(cpu_s):.0f} to {1e6 * max(cpu_s):.0f}); {median(rates):,.0f} a second"
        )
    with gate(role="all", schedule={"min_tweets": 10**9}) as stream:
        cpu_s, _ = drain_backlog(bench, stream)
        yield f"gmm-gate, with a retrainer that stores every tweet: {1e6 * cpu_s:.0f} µs a tweet"
        time.sleep(IDLE_S)
        before_s = stream.cpu_s()
        time.sleep(IDLE_S)
        yield f"an idle daemon, both roles: {(stream.cpu_s() - before_s) / IDLE_S:.1%} of a core"
