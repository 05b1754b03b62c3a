"""Print the tables of docs/accuracy.md on tweets with no geotag: `python -m tools.stream_tables DATA_FOLDER`."""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
from msgspec.structs import replace

import geoloc
from geoloc import Model, Post
from geoloc.estimators.origins import origins
from geoloc.evaluation.hidden_home import hidden_home_posts
from geoloc.evaluation.scores import score
from geoloc.evaluation.summary import unseen_posts
from geoloc.models.users import first_per_user
from geoloc.places.tree import COUNTRY
from geoloc.records.named_places import name_places

from .score_table import HEADING, score_row

YEARS = (2011, 2016, 2019)
STREAM_HEADING = (
    "\n| Stream | Tweets | Energy, km | `gazetteer`'s | Median error, km | OC50 | OC90 "
    "| First country: stated | Right |"
    f"\n|---|{'--:|' * 8}"
)


def measures(model: Model, posts: list[Post]) -> np.ndarray:
    """A row for each post, with the table's columns."""
    estimates, tree = model.estimate(posts), model.places.tree
    scores, named = score(estimates, posts), name_places(tree, estimates)
    untrained = score(geoloc.load("gazetteer").estimate(posts), posts)
    is_right = named.nodes[:, COUNTRY, 0] == tree.places_at(origins(posts))[:, COUNTRY]
    columns = scores.energy_km, untrained.energy_km, scores.sae_km, scores.covered(0.5), scores.covered(0.9)
    return np.column_stack([*columns, named.probabilities[:, COUNTRY, 0], is_right])


def hidden_home_rows(year: int, world: list[Post], stream: list[Post]) -> None:
    """Each half of the users, by the parity of their id, is tested on a model that has learned from the other."""
    found = defaultdict(list)
    for parity in 0, 1:
        training, test = ([post for post in stream if int(post.user_id) % 2 == half] for half in (parity, 1 - parity))
        model = geoloc.train(world + training)
        posts = unseen_posts(model, hidden_home_posts(test))
        rows, is_retweet = measures(model, posts), np.array([post.is_retweet for post in posts])
        for kind, chosen in ("own tweets", ~is_retweet), ("retweets", is_retweet), ("both", slice(None)):
            found[kind].append(rows[chosen])
    for kind, parts in found.items():
        rows = np.vstack(parts)
        energy_km, untrained_km, _, oc50, oc90, stated, right = rows.mean(axis=0)
        print(
            f"| {year}, {kind} | {len(rows):,} | {energy_km:,.0f} | {untrained_km:,.0f} | {np.median(rows[:, 2]):,.0f} "
            f"| {oc50:.3f} | {oc90:.3f} | {stated:.3f} | {right:.3f} |",
            flush=True,
        )


def few_geotags(world: list[Post], test: list[Post]) -> None:
    print(HEADING)
    for users in 300, 0:
        kept = {post.user_id for post in first_per_user(world)[:users]}
        model = geoloc.train(post if post.user_id in kept else replace(post, geotag=None) for post in world)
        print(score_row(f"{users} geotags, {model.provenance.profile_posts:,} profiles", model, test), flush=True)
    print(score_row("300 geotags alone", geoloc.train(first_per_user(world)[:300]), test))


def without_locations(gate: Model, world: list[Post], test: list[Post]) -> None:
    print(HEADING)
    hidden = [replace(post, location="", time_zone="") for post in test]
    from_profiles = geoloc.train(replace(post, geotag=None) for post in world)
    for name, model in (
        ("`gmm-gate`, from geotags", gate),
        ("`gmm-gate`, from profiles", from_profiles),
        ("`gazetteer`", geoloc.load("gazetteer")),
    ):
        print(score_row(name, model, hidden), flush=True)


def main(data: Path) -> None:
    def read(name: str) -> list[Post]:
        return list(geoloc.read_posts(data / f"{name}.jsonl.gz"))

    world = read("world-2020-train")
    print(STREAM_HEADING)
    for year in YEARS:
        hidden_home_rows(year, world, read(f"sample-stream-{year}"))
    gate = geoloc.train(world)
    test = unseen_posts(gate, read("world-2020-test"))
    few_geotags(world, test)
    without_locations(gate, world, test)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
