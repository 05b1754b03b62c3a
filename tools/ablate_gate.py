"""Print what each part of `gmm-gate` contributes, as a table: `python -m tools.ablate_gate TRAINING_FILE [END_DATE]`.

Each row trains without one part on the first 70% of the file's users, and is scored on the rest.
Tweets from END_DATE on are left out, for a file whose end is kept for testing.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any
from unittest.mock import patch

import numpy as np

import geoloc
from geoloc.estimators.gate import algorithm, descent, gate, matching, network
from geoloc.estimators.gate.agreement import CHANNEL_NAMES
from geoloc.estimators.gate.candidates import Picker
from geoloc.estimators.gate.features import FEATURE_NAMES
from geoloc.estimators.gate.matching import BORROWED, FIELD, GAZETTEER, SOURCE, Matches
from geoloc.models.users import first_per_user
from geoloc.posts.times import as_time_ms
from geoloc.ragged import offsets_from_lengths
from geoloc.text.tokens import DESCRIPTION, TEXT

from .score_table import HEADING, score_row


@contextmanager
def changed_matches(change: Callable[[Matches], Matches]) -> Iterator[None]:
    def find(*arguments: Any) -> Matches:
        return change(matching.find_matches(*arguments))

    with patch.object(algorithm, "find_matches", find), patch.object(gate, "find_matches", find):
        yield


def without_matches(column: int, value: int) -> AbstractContextManager[None]:
    def drop(matches: Matches) -> Matches:
        columns = matches.columns[: matches.offsets[-1]]
        kept = columns[:, column] != value
        return matches._replace(offsets=offsets_from_lengths(kept)[matches.offsets], columns=columns[kept])

    return changed_matches(drop)


def without_agreement() -> AbstractContextManager[Any]:
    fill, words = Picker.fill, (*CHANNEL_NAMES, "ruled_out", "cheap_score")
    hidden = [name.endswith(words) for name in FEATURE_NAMES]

    def blinded(picker: Picker, matches: Matches, first: int, candidates: Any) -> None:
        fill(picker, matches, first, candidates)
        candidates.features[..., hidden] = 0

    return patch.object(Picker, "fill", blinded)


@contextmanager
def without_widths() -> Iterator[None]:
    added = network.ADDED_VARIANCES_DEG2.copy()
    network.ADDED_VARIANCES_DEG2[:] = 0
    yield
    network.ADDED_VARIANCES_DEG2[:] = added


def without_cross_fitting(posts: list[geoloc.Post]) -> AbstractContextManager[Any]:
    learned = geoloc.train(posts).estimator.learned
    return patch.object(algorithm, "learn", lambda *_: learned)


def main(path: str, end_date: str = "9999-01-01") -> None:
    end_ms = as_time_ms(end_date)
    posts = first_per_user(post for post in geoloc.read_posts(path) if (post.created_at_ms or 0) < end_ms)
    training, held_out = posts[: len(posts) * 7 // 10], posts[len(posts) * 7 // 10 :]
    parts = {
        "Nothing": nullcontext,
        "Cross-fitting": lambda: without_cross_fitting(training),
        "The gazetteer": lambda: without_matches(SOURCE, GAZETTEER),
        "The text": lambda: without_matches(FIELD, TEXT),
        "The description": lambda: without_matches(FIELD, DESCRIPTION),
        "Borrowed location words": lambda: without_matches(SOURCE, BORROWED),
        "Typed coordinates": lambda: changed_matches(lambda found: found._replace(typed=found.typed * np.nan)),
        "Agreement, as features": without_agreement,
        "All hidden units but one": lambda: patch.object(descent, "HIDDEN", 1),
        "The added widths": without_widths,
        "Calibration": lambda: patch.object(algorithm, "calibrate", lambda trained, *_: (trained, 1.0)),
    }
    print(HEADING)
    for name, removal in parts.items():
        with removal():
            print(score_row(name, geoloc.train(training), held_out), flush=True)


main(*sys.argv[1:])
