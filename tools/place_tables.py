"""Print the tables on named places in docs/accuracy.md: `python -m tools.place_tables DATA_FOLDER`."""

import gzip
import json
import sys
from pathlib import Path

import numpy as np

import geoloc
from geoloc import Model, Post
from geoloc.evaluation.levels import score_levels
from geoloc.evaluation.summary import unseen_posts
from geoloc.places.tree import SUBDIVISION, Tree


def stated_states(path: Path, tree: Tree) -> dict[str, str]:
    """By tweet id, the US state that the tweet's place names, as in "Austin, TX" or "Texas, USA"."""
    states = [node for node in tree.nodes_of(SUBDIVISION) if tree.code(node).startswith("US-")]
    codes = {key: tree.code(node) for node in states for key in (tree.code(node)[3:], f"{tree.name(node)}, USA")}
    found = {}
    with gzip.open(path) as lines:
        for tweet in map(json.loads, lines):
            place = tweet.get("place") or {}
            name = place.get("full_name", "")
            if place.get("country_code") == "US" and (code := codes.get(name) or codes.get(name.split(", ")[-1])):
                found[tweet["id_str"]] = code
    return found


def thirds(stated: np.ndarray, is_right: np.ndarray) -> str:
    bands = [np.minimum(3 * stated, 2).astype(int) == band for band in range(3)]
    return " | ".join(f"{stated[at].mean():.2f}, {is_right[at].mean():.2f}" if at.any() else "" for at in bands)


def print_levels(model: Model, test: list[Post], states: dict[str, str]) -> None:
    print(f"\n{model.options.algorithm}, {len(test):,} users")
    for level, score in score_levels(model.places.tree, model.estimate(test), test).items():
        bands = [f"{band['stated']:.2f}, {band['observed']:.2f}" * bool(band["count"]) for band in _filled(score)]
        print(f"| {level} | {score['named']:.1%} | {score['accuracy']:.1%} | {' | '.join(bands)} |")
    records = model.locate(post for post in test if post.id in states)
    listed = [
        [(each.probability, each.code == states[record.id]) for each in record.subdivisions] for record in records
    ]
    accuracy = np.mean([bool(pairs) and pairs[0][1] for pairs in listed])
    stated, is_right = np.array([pair for pairs in listed for pair in pairs]).T
    print(f"| US state ({len(records):,}) | {np.mean(list(map(bool, listed))):.1%} | {accuracy:.1%} ", end="")
    print(f"| {thirds(stated, is_right)} |")


def _filled(score: dict) -> list[dict]:
    return [{key: value or 0 for key, value in band.items()} for band in score["calibration"]]


def main(data: Path) -> None:
    training, test_file = list(geoloc.read_posts(data / "world-2020-train.jsonl.gz")), data / "world-2020-test.jsonl.gz"
    gate = geoloc.train(training)
    test, states = unseen_posts(gate, geoloc.read_posts(test_file)), stated_states(test_file, gate.places.tree)
    for model in gate, geoloc.load("gazetteer"), geoloc.train(training, "gmm-err-sae4"):
        print_levels(model, test, states)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
