"""Measure speed against baselines in the same run: `python -m benchmarks [--data FOLDER] [NAME...]`."""

import argparse
import os
import tempfile
from pathlib import Path

# Before numpy loads. Idle threads would spin, and count as work.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}

from . import cores, counting, encoding, growth, latency, live_accuracy, memory, scoring, throughput, training
from .workbench import Workbench

BENCHMARKS = {
    "throughput": throughput.run,
    "latency": latency.run,
    "live": live_accuracy.run,
    "memory": memory.run,
    "fitting": training.run_fitting,
    "training": training.run,
    "encoding": encoding.run,
    "scoring": scoring.run,
    "cores": cores.run,
    "counting": counting.run,
    "growth": growth.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}; by default all")
    default = Path(__file__).parents[2] / "shared" / "data"
    parser.add_argument("--data", type=Path, default=default, help="holds world-2020-train.jsonl.gz and -test")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()}")
    if not (arguments.data / "world-2020-train.jsonl.gz").is_file():
        parser.error(f"there are no tweets in {arguments.data}: give --data")
    with tempfile.TemporaryDirectory() as folder, Workbench(arguments.data, Path(folder)) as bench:
        for name in arguments.names or BENCHMARKS:
            for line in BENCHMARKS[name](bench):
                print(f"{name:<11} {line}", flush=True)


if __name__ == "__main__":
    main()
