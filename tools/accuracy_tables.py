"""Print the tables of docs/accuracy.md: `python -m tools.accuracy_tables DATA_FOLDER`."""

import sys
from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

import geoloc
from geoloc import Model, Post
from geoloc.estimators.gate.branch import Branch
from geoloc.estimators.gate.steps.merging import VarianceScales
from geoloc.estimators.origins import origins
from geoloc.evaluation.summary import unseen_posts
from geoloc.models.users import first_per_user
from geoloc.places.places import shipped_places

from .score_table import HEADING, score_row

LEAST_GROUP_TWEETS = 100


def compare(title: str, training: list[Post], test: list[Post]) -> tuple[Model, Model, list[Post]]:
    gate, paper = geoloc.train(training), geoloc.train(training, "gmm-err-sae4")
    test = unseen_posts(gate, test)
    print(f"\n{title}, {gate.training_posts:,} training users", HEADING, sep="\n")
    for model in gate, geoloc.load("gazetteer"), paper:
        print(score_row(f"`{model.options.algorithm}`", model, test), flush=True)
    return gate, paper, test


def break_down(gate: Model, paper: Model, test: list[Post]) -> None:
    groups = defaultdict(list)
    for post, continent in zip(
        test, shipped_places().atlas.country_continents[shipped_places().atlas.countries_at(origins(test))], strict=True
    ):
        groups[f"Language {post.language}"].append(post)
        groups[f"Continent {continent}"].append(post)
        groups["Place box" if post.geotag.radius_km else "Exact point"].append(post)
        groups["Profile has a location" if post.location.strip() else "Profile has none"].append(post)
    print(HEADING)
    for name, posts in sorted(groups.items()):
        if len(posts) >= LEAST_GROUP_TWEETS:
            print(score_row(name, gate, posts))
    print(score_row("Exact point, `gmm-err-sae4`", paper, groups["Exact point"]))
    exact_points(gate, groups["Exact point"], test)


def exact_points(gate: Model, exact: list[Post], everyone: list[Post]) -> None:
    """What it would cost to calibrate for exact points, by narrowing every answer."""
    print(HEADING)
    for name, is_marked in ("with", True), ("without", False):
        posts = [post for post in exact if (" @ " in post.text or "… http" in post.text) == is_marked]
        print(score_row(f"Exact points {name} a sign of a check-in", gate, posts))
    trained = gate.estimator.branches
    gate.estimator.branches = tuple(
        Branch(network, VarianceScales(0.5, 2 * scales.of_wide)) for network, scales in trained
    )
    print(score_row("Exact points, narrowed", gate, exact), score_row("All tweets, narrowed", gate, everyone), sep="\n")
    gate.estimator.branches = trained


def main(data: Path) -> None:
    def read(name: str) -> list[Post]:
        return list(geoloc.read_posts(data / name))

    world, world_test = first_per_user(read("world-2020-train.jsonl.gz")), read("world-2020-test.jsonl.gz")
    gate, paper, test = compare("World", world, world_test)
    break_down(gate, paper, test)

    covid, april_ms = read("covid-2021.csv.gz"), 1000 * datetime(2021, 4, 1, tzinfo=UTC).timestamp()
    compare("Covid", *([post for post in covid if (post.created_at_ms >= april_ms) == late] for late in (False, True)))

    midwest = first_per_user(read("midwest-2017.jsonl.gz"))
    for users in 1000, 4000:
        compare("World", world[:users], world_test)
        compare("Midwest", midwest[:users], midwest[-2000:])


main(Path(sys.argv[1]))
