"""Print the accuracy tables of docs/counts-method.md: `python -m tools.count_accuracy DATA_FOLDER [--tune]`.

Mixes are drawn from users that the model has not seen, with their geotags hidden. `--tune` keeps to the training file,
whose last 30% then stands in for the test file. The constants of geoloc/counts are chosen that way.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from msgspec.structs import replace

import geoloc
from geoloc.counts.answers import decode_answer
from geoloc.counts.by_level import COUNTED_LEVELS, ByLevel
from geoloc.counts.ledger import Ledger
from geoloc.counts.priors import Priors
from geoloc.estimators.origins import origins
from geoloc.evaluation.summary import unseen_posts
from geoloc.models.users import first_per_user
from geoloc.places.tree import COUNTRY, COUNTY, SUBDIVISION, TOWN
from geoloc.places.tree_shares import place_shares
from geoloc.ragged import take_rows
from geoloc.records.writer import RecordWriter

LARGE_PLACES = 10
METHODS = ("`geoloc count`", "The plain sum", "Each post's likeliest place")


class Pool:
    """Located users with known origins, to draw mixes from."""

    def __init__(self, model: geoloc.Model, posts: list[geoloc.Post]) -> None:
        self.tree = tree = model.places.tree
        self.truths = tree.places_at(np.array([[post.geotag.lon, post.geotag.lat] for post in posts]))[:, :TOWN]
        # The centre of a city's box is often in a neighbouring county, so a county's truth is a point drawn from it.
        self.truths[:, COUNTY] = tree.places_at(origins(posts))[:, COUNTY]
        hidden = [replace(post, geotag=None) for post in posts]
        estimates = model.estimate(hidden)
        self._answers = list(map(decode_answer, RecordWriter().encode(model.id, hidden, estimates)))
        self._shares = place_shares(tree, estimates.mixtures, estimates.component_places)
        self._divisions = [ByLevel(tree, level) for level in range(TOWN)]
        self._priors = Priors(self._divisions[0], [model])
        self._size = tree.level_starts[TOWN]
        totals = self.true_counts(np.arange(len(posts)))
        ranked = np.argsort(-totals, kind="stable")
        self.large_states = ranked[tree.parents[ranked] == tree.find("US")][:LARGE_PLACES]
        # A country that already sends over a fifth of the posts is no surge at a third.
        self.large_countries = ranked[(tree.levels[ranked] == COUNTRY) & (totals[ranked] < len(posts) / 5)][
            :LARGE_PLACES
        ]

    def draw(self, random: np.random.Generator, size: int, node: int | None = None, share: float = 1 / 3) -> np.ndarray:
        """With replacement only where there are too few users."""
        is_inside = (self.truths == node).any(axis=1)
        inside = 0 if node is None else round(size * share)
        groups = (np.flatnonzero(is_inside), inside), (np.flatnonzero(~is_inside), size - inside)
        return np.concatenate([random.choice(rows, count, replace=count > len(rows)) for rows, count in groups])

    def true_counts(self, rows: np.ndarray) -> np.ndarray:
        return np.bincount(self.truths[rows][self.truths[rows] >= 0], minlength=self._size)

    def counted(self, rows: np.ndarray, level: int) -> np.ndarray:
        """(3, nodes): the count, low and high that the command prints."""
        ledger = Ledger(self._divisions[level], self._priors, print)
        ledger.add_records([replace(self._answers[row], id=str(10**18 + at)) for at, row in enumerate(rows.tolist())])
        found = np.zeros((3, self._size))
        for row in ledger.close():
            if row.code:
                found[:, self.tree.find(row.code)] = row.count, row.low, row.high
        return found

    def by_each_method(self, rows: np.ndarray, level: int) -> np.ndarray:
        """The plain sum is of all the probabilities, and not only of those that a record lists."""
        shares, firsts = self._shares[level], self._shares[level].firsts()[0][rows]
        _, index = take_rows(shares.offsets, rows)
        plain = np.bincount(shares.nodes[index], shares.probabilities[index], self._size)
        return np.array([self.counted(rows, level)[0], plain, np.bincount(firsts[firsts >= 0], minlength=self._size)])


def surge_errors(pool: Pool, draws: int = 5, size: int = 3000) -> Iterator[str]:
    yield from _heading(f"A third of {size:,} posts from one place: median error", *METHODS)
    random = np.random.default_rng(1)
    for name, nodes, level in ("US state", pool.large_states, SUBDIVISION), ("country", pool.large_countries, COUNTRY):
        errors = [
            pool.by_each_method(pool.draw(random, size, node), level)[:, node] / round(size / 3) - 1
            for node in nodes
            for _ in range(draws)
        ]
        cells = [
            f"{np.median(np.abs(each)):.1%} ({each.min():+.0%} to {each.max():+.0%})" for each in np.array(errors).T
        ]
        yield f"| A large {name} | {' | '.join(cells)} |"


def calm_errors(pool: Pool, draws: int = 20) -> Iterator[str]:
    yield from _heading("No surge: root of the summed squared errors, in posts", *METHODS)
    random = np.random.default_rng(2)
    for level, name in enumerate(COUNTED_LEVELS):
        for size in 300, 3000:
            mixes, nodes = [pool.draw(random, size) for _ in range(draws)], pool.tree.nodes_of(level)
            errors = np.array([(pool.by_each_method(rows, level) - pool.true_counts(rows))[:, nodes] for rows in mixes])
            cells = [f"{each:.1f}" for each in np.sqrt((errors**2).sum(axis=2).mean(axis=0))]
            yield f"| By {name}, {size:,} posts | {' | '.join(cells)} |"


def coverage(pool: Pool, mixes: int = 200) -> Iterator[str]:
    """Two mixes in three have a surge, in which a tenth to a half of the posts come from one large place."""
    random, found = np.random.default_rng(3), {}
    for mix in range(mixes):
        size = round(np.exp(random.uniform(np.log(300), np.log(5000))))
        node = [None, random.choice(pool.large_states), random.choice(pool.large_countries)][mix % 3]
        rows = pool.draw(random, size, node, random.uniform(0.1, 0.5))
        truth = pool.true_counts(rows)
        for level, name in enumerate(("Countries", "Subdivisions", "Counties")):
            _, low, high = pool.counted(rows, level)
            cases = np.column_stack([(low <= truth) & (truth <= high), (high - low) / np.maximum(truth, 1)])
            nodes = np.array(pool.tree.nodes_of(level))
            found.setdefault(f"{name} with 10 or more posts", []).extend(cases[nodes[truth[nodes] >= 10]])
            if node is not None and pool.tree.levels[node] == level:
                found.setdefault(f"Surging {name.lower()}", []).append(cases[node])
    yield from _heading("90% intervals of", "Cases", "Hold the true count", "Median width, of the true count")
    for name, cases in sorted(found.items(), key=lambda item: item[0].startswith("Surging")):
        held, widths = np.array(cases).T
        yield f"| {name} | {len(held):,} | {held.mean():.1%} | {np.median(widths):.0%} |"


def _heading(*columns: str) -> list[str]:
    return [f"\n| {' | '.join(columns)} |", "|---|" + "--:|" * (len(columns) - 1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--tune", action="store_true")
    parser.add_argument("--model", help="a model file or `gazetteer`, in place of the one that it trains")
    arguments = parser.parse_args()
    training = first_per_user(geoloc.read_posts(arguments.data / "world-2020-train.jsonl.gz"))
    cut = round(0.7 * len(training)) if arguments.tune else len(training)
    model = geoloc.load(arguments.model) if arguments.model else geoloc.train(training[:cut])
    seen = {post.user_id for post in training[:cut]}
    later = training[cut:] or geoloc.read_posts(arguments.data / "world-2020-test.jsonl.gz")
    pool = Pool(model, [post for post in unseen_posts(model, later) if post.user_id not in seen])
    for table in surge_errors, calm_errors, coverage:
        print("\n".join(table(pool)), flush=True)


if __name__ == "__main__":
    main()
