"""How often the places that records name are right, and whether their probabilities hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..estimators.estimator import Estimates
from ..estimators.origins import origins
from ..places.tree import LEVELS, TOWN, Tree
from ..posts.post import Post
from ..ragged import Array
from ..records.named_places import name_places

BANDS = 3  # Of stated probability, equally wide.


def score_levels(tree: Tree, estimates: Estimates, posts: Sequence[Post]) -> dict[str, Any]:
    """For each level and for `place`. The truth is the geotag's centre, looked up in the tree.

    `accuracy` is over the posts whose origin has a place at that level, and for `place` over those that name one.
    Calibration is over every place that is listed.
    """
    named, truths = name_places(tree, estimates), tree.places_at(origins(posts))
    is_listed = named.nodes >= 0
    is_right = is_listed & (named.nodes == truths[:, :, None])
    scores = {
        name: _summary(
            is_listed[:, level, 0],
            is_right[truths[:, level] >= 0, level, 0],
            named.probabilities[:, level][is_listed[:, level]],
            is_right[:, level][is_listed[:, level]],
        )
        for level, name in enumerate(LEVELS)
    }
    has_place = named.place >= 0
    holds = (truths == named.place[:, None]).any(axis=1)[has_place]
    scores["place"] = _summary(has_place, holds, named.place_probability[has_place], holds)
    # A record names a town only as its `place`, so a post that names none has not guessed wrong.
    scores["town"]["accuracy"] = _mean(is_right[is_listed[:, TOWN, 0], TOWN, 0])
    return scores


def _summary(is_named: Array, is_first_right: Array, stated: Array, is_right: Array) -> dict[str, Any]:
    bands = np.minimum(stated * BANDS, BANDS - 1).astype(np.int64)
    calibration = [
        {
            "from": band / BANDS,
            "to": (band + 1) / BANDS,
            "count": int((bands == band).sum()),
            "stated": _mean(stated[bands == band]),
            "observed": _mean(is_right[bands == band]),
        }
        for band in range(BANDS)
    ]
    return {"named": _mean(is_named), "accuracy": _mean(is_first_right), "calibration": calibration}


def _mean(values: Array) -> float | None:
    return float(values.mean()) if len(values) else None
