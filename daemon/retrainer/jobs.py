"""The heavy work, which only the training process imports."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import asdict

from geoloc.errors import ModelFileError
from geoloc.estimators.options import TrainingOptions
from geoloc.evaluation.hidden_home import hidden_home_posts
from geoloc.evaluation.scores import score
from geoloc.evaluation.summary import evaluate
from geoloc.models import model_file
from geoloc.models.model import Model
from geoloc.models.training import train
from geoloc.models.users import first_per_user
from geoloc.posts.post import Post

from ..models.description import describe
from ..models.topic import Comparison, Span
from . import reference
from .selection import Selection, read_posts, read_selected

TEST_TWEETS = 2000


def train_model(
    store: Path, selection: Selection, early: bool, options: TrainingOptions, salt: str
) -> tuple[bytes, dict[str, Any]]:
    """The model's file, and what its listing should say."""
    started_s = time.monotonic()
    posts, span = read_selected(store, selection), selection.span
    oldest_ms = (posts[0].created_at_ms or 0) if posts else span[0]
    if early and posts:
        span = (oldest_ms, (posts[-1].created_at_ms or 0) + 1)
    model = train(posts, window_ms=span, user_salt=salt, **asdict(options))
    more = {"reached_back_ms": oldest_ms if oldest_ms < span[0] else None}
    return model_file.to_bytes(model), describe(model) | more | {
        "training_seconds": round(time.monotonic() - started_s, 3)
    }


def compare(
    store: Path, spans: list[Span], candidate_file: bytes, current_file: bytes
) -> tuple[Comparison | None, Comparison | None]:
    """On geotags, and by the hidden-home test.

    Either is None if there is nothing to go by: too few reference users, or a current model that cannot be opened.
    """
    candidate = model_file.from_bytes(candidate_file, source="the new model")
    try:
        current = model_file.from_bytes(current_file, source="the current model")
    except ModelFileError:
        return None, None
    geotagged, by_profile = (read_posts(store, spans, held_out=True, by_profile=each) for each in (False, True))
    return _comparison(candidate, current, geotagged), _comparison(candidate, current, hidden_home_posts(by_profile))


def score_model(store: Path, span: Span, file: bytes, salt: str) -> dict[str, int | float | None]:
    """The model's scores on the geotags of its test window. Empty if no user there is known to be unseen."""
    model = model_file.from_bytes(file, source="the model to score")
    posts = read_posts(store, [span], by_profile=False)
    if model.user_salt != salt or model.has_seen([post.user_id for post in posts], pseudonymous=True).all():
        return {}
    return evaluate(model, posts, limit=TEST_TWEETS, pseudonymous=True)


def _comparison(candidate: Model, current: Model, posts: list[Post]) -> Comparison | None:
    posts = first_per_user(posts)[-reference.MAX_USERS :]
    if len(posts) < reference.MIN_USERS:
        return None
    candidate_km, current_km = _energies_km(candidate, posts), _energies_km(current, posts)
    return Comparison(
        against=current.id,
        users=len(posts),
        energy_km=float(candidate_km.mean()),
        current_energy_km=float(current_km.mean()),
        clearly_worse=reference.is_clearly_worse(candidate_km, current_km),
    )


def _energies_km(model: Model, posts: list[Post]) -> np.ndarray:
    scores = score(model.estimate(posts), posts, coverages=())
    return np.where(scores.located, scores.energy_km, reference.NO_ANSWER_ENERGY_KM)
