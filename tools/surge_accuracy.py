"""Print the table of surges in docs/counts-method.md: `python -m tools.surge_accuracy DATA_FOLDER`.

A model trained on world-2020 locates covid-2021. Then the posts that truly came from places with 20 or more a day are
doubled on one day, under fresh ids: either those of one such place, or those of all of them at once.
"""

import argparse
import copy
from collections import defaultdict
from pathlib import Path

import numpy as np
from msgspec.structs import replace

import geoloc
from geoloc.counts.answers import decode_answer
from geoloc.counts.by_level import COUNTED_LEVELS, ByLevel
from geoloc.counts.ledger import Ledger
from geoloc.counts.periods import DAY_MS, Periods
from geoloc.counts.priors import Priors
from geoloc.places.tree import COUNTRY, SUBDIVISION
from geoloc.records.writer import RecordWriter

LEAST_A_DAY = 20


def measure(model: geoloc.Model, answers: list, days: np.ndarray, truths: np.ndarray, level: int) -> str:
    tree, all_days = model.places.tree, np.unique(days)
    nodes = np.flatnonzero(np.bincount(truths[truths >= 0]) >= LEAST_A_DAY * len(all_days))
    division = ByLevel(tree, level)
    priors = Priors(division, [model])
    ledger = Ledger(division, priors, print, Periods("1d"))
    flags = defaultdict(list)

    def close_day(ledger: Ledger, day: int, doubled: np.ndarray) -> dict[int, bool] | None:
        rows = np.concatenate([np.flatnonzero(days == day), np.flatnonzero((days == day) & np.isin(truths, doubled))])
        ledger.add_records([replace(answers[row], id=f"{day}{at:010}") for at, row in enumerate(rows.tolist())])
        surges = {row.code: row.surge for row in ledger.close((day + 1) * DAY_MS)}
        judged = any(surge is not None for surge in surges.values())
        return {node: bool(surges.get(tree.code(node))) for node in nodes} if judged else None

    for day in all_days.tolist():
        shared = {id(each): each for each in (division, priors)}
        before = copy.deepcopy(ledger, dict(shared))
        if (as_it_was := close_day(ledger, day, nodes[:0])) is None:
            continue
        flags["others"] += as_it_was.values()
        flags["all"] += close_day(copy.deepcopy(before, dict(shared)), day, nodes).values()
        flags["one"] += [close_day(copy.deepcopy(before, dict(shared)), day, [node])[node] for node in nodes]
    cells = [f"{np.mean(flags[kind]):.1%} of {len(flags[kind])}" for kind in ("one", "all", "others")]
    each_alone = np.reshape(flags["one"], (-1, len(nodes))).mean(axis=0)
    places = ", ".join(f"{tree.code(node)} ({share:.0%})" for node, share in zip(nodes, each_alone, strict=True))
    return f"| {COUNTED_LEVELS[level].capitalize()} | {places} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--model", help="a model file or `gazetteer`, in place of the one that it trains")
    arguments = parser.parse_args()
    training = geoloc.read_posts(arguments.data / "world-2020-train.jsonl.gz")
    model = geoloc.load(arguments.model) if arguments.model else geoloc.train(training)
    posts = [post for post in geoloc.read_posts(arguments.data / "covid-2021.csv.gz") if post.geotag]
    truths = model.places.tree.places_at(np.array([[post.geotag.lon, post.geotag.lat] for post in posts]))
    answers, writer = [], RecordWriter()
    for first in range(0, len(posts), 1000):
        hidden = [replace(post, geotag=None) for post in posts[first : first + 1000]]
        answers += map(decode_answer, writer.encode(model.id, hidden, model.estimate(hidden)))
    days = np.array([post.created_at_ms // DAY_MS for post in posts])
    print(
        "| By | Places | Flagged, one doubled | Flagged, all doubled | Flagged on other days |\n|---|---|--:|--:|--:|"
    )
    for level in COUNTRY, SUBDIVISION:
        print(measure(model, answers, days, truths[:, level], level), flush=True)


if __name__ == "__main__":
    main()
