"""Print what each part of `gmm-gate` contributes, as a table: `python -m tools.ablate_gate TRAINING_FILE [END_DATE]`.

Each row trains without one part on the first 70% of the file's users, and is scored on the rest.
Tweets from END_DATE on are left out, for a file whose end is kept for testing.
"""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np

import geoloc
from geoloc.estimators.gate import gate
from geoloc.estimators.gate.branch import Branch
from geoloc.estimators.gate.steps import matches as matching
from geoloc.estimators.gate.steps.agreement import CHANNEL_NAMES
from geoloc.estimators.gate.steps.candidates import CandidateSelector
from geoloc.estimators.gate.steps.features import FEATURE_NAMES
from geoloc.estimators.gate.steps.marks import MARK_NAMES
from geoloc.estimators.gate.steps.matches import BORROWED, GAZETTEER, Matches
from geoloc.estimators.gate.training import cross_fitting, descent, trainer
from geoloc.models.users import first_per_user
from geoloc.posts.times import as_time_ms
from geoloc.ragged import offsets_from_lengths
from geoloc.text.tokens import DESCRIPTION, TEXT

from .score_table import HEADING, score_row


@contextmanager
def without_matches(column: str, value: int) -> Iterator[None]:
    def find(*arguments: Any) -> Matches:
        matches = matching.find_matches(*arguments)
        items = matches.items[: matches.offsets[-1]]
        kept = items[column] != value
        return matches._replace(offsets=offsets_from_lengths(kept)[matches.offsets], items=items[kept])

    with patch.object(cross_fitting, "find_matches", find), patch.object(gate, "find_matches", find):
        yield


def without_features(*endings: str) -> AbstractContextManager[Any]:
    fill, hidden = CandidateSelector.fill, [name.endswith(endings) for name in FEATURE_NAMES]

    def blinded(selector: CandidateSelector, matches: Matches, posts: np.ndarray, candidates: Any) -> None:
        fill(selector, matches, posts, candidates)
        candidates.features[..., hidden] = 0

    return patch.object(CandidateSelector, "fill", blinded)


def without_cross_fitting(posts: list[geoloc.Post]) -> AbstractContextManager[Any]:
    learned = geoloc.train(posts).estimator.learned
    return patch.object(cross_fitting, "fit_ngrams", lambda *_: learned)


def main(path: str, end_date: str = "9999-01-01") -> None:
    end_ms = as_time_ms(end_date)
    posts = first_per_user(post for post in geoloc.read_posts(path) if (post.created_at_ms or 0) < end_ms)
    training, held_out = posts[: len(posts) * 7 // 10], posts[len(posts) * 7 // 10 :]
    parts = {
        "Nothing": nullcontext,
        "Cross-fitting": lambda: without_cross_fitting(training),
        "The text": lambda: without_matches("field", TEXT),
        "The description": lambda: without_matches("field", DESCRIPTION),
        "Place names outside the location": lambda: without_matches("source", GAZETTEER),
        "Borrowed location words": lambda: without_matches("source", BORROWED),
        "Agreement, as features": lambda: without_features(*(f"_{name}" for name in CHANNEL_NAMES), "cheap_score"),
        "The country model": lambda: without_features("country_log_odds"),
        "Signs of a check-in": lambda: without_features(*MARK_NAMES),
        "All hidden units but one": lambda: patch.object(descent, "HIDDEN_UNITS", 1),
        "Calibration": lambda: patch.object(trainer, "calibrate", lambda trained, *_: Branch(trained)),
    }
    print(HEADING)
    for name, removal in parts.items():
        with removal():
            print(score_row(name, geoloc.train(training), held_out), flush=True)


main(*sys.argv[1:])
