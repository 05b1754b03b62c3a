"""A model's scores on a set of posts, summed up."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import TooLittleDataError
from ..estimators.estimator import Estimates
from ..estimators.origins import seeded_uniforms
from ..models.model import Model
from ..models.users import first_per_user
from ..posts.post import Post
from .scores import COVERAGES, Scores, score

NEAR_KM = 161


def unseen_posts(
    model: Model, posts: Iterable[Post], limit: int | None = None, pseudonymous: bool = False
) -> list[Post]:
    """The first usable post of each user that the model has not seen. Over the limit, a sample seeded by their ids."""
    firsts = first_per_user(posts)
    seen = model.has_seen([post.user_id for post in firsts], pseudonymous)
    unseen = [post for post, was_seen in zip(firsts, seen, strict=True) if not was_seen]
    if limit is not None and len(unseen) > limit:
        unseen = [unseen[at] for at in np.sort(np.argsort(seeded_uniforms(unseen, b"test")[:, 0])[:limit])]
    return unseen


class Tested(NamedTuple):
    posts: list[Post]
    estimates: Estimates
    scores: Scores


def score_unseen(
    model: Model,
    posts: Iterable[Post],
    *,
    limit: int | None = None,
    pseudonymous: bool = False,
    coverages: Sequence[float] = COVERAGES,
    threads: int | None = 1,
) -> Tested:
    unseen = unseen_posts(model, posts, limit, pseudonymous)
    if not unseen:
        raise TooLittleDataError(
            "no tweet has both a usable geotag and a user that the model has not seen: test on other users' tweets"
        )
    estimates = model.estimate(unseen)
    return Tested(unseen, estimates, score(estimates, unseen, coverages, threads))


def evaluate(model: Model, posts: Iterable[Post], **choices: Any) -> dict[str, Any]:
    """The summary of `score_unseen`, whose choices it takes."""
    _, estimates, scores = score_unseen(model, posts, **choices)
    return summarise(scores, estimates)


def summarise(scores: Scores, estimates: Estimates) -> dict[str, Any]:
    """Errors, areas and coverage are over located posts, and None if there are none. `within_161_km` is over all."""
    located = scores.located

    def over_located(statistic: Any, values: Any) -> float | None:
        return float(statistic(values[located])) if located.any() else None

    summary = {
        "tweets": len(located),
        "success_rate": float(located.mean()),
        "within_161_km": float((scores.sae_km <= NEAR_KM).mean()),
        "energy_km": over_located(np.mean, scores.energy_km),
        "ngrams_per_tweet": over_located(np.mean, estimates.ngrams_used),
    }
    measures = {"cae_km": scores.cae_km, "sae_km": scores.sae_km}
    for coverage, areas_km2 in scores.areas_km2.items():
        measures[f"pra{100 * coverage:g}_km2"] = areas_km2
        summary[f"oc{100 * coverage:g}"] = over_located(np.mean, scores.covered(coverage))
    summary["median_energy_km"] = over_located(np.median, scores.energy_km)
    summary["sd_energy_km"] = over_located(np.std, scores.energy_km)
    for name, values in measures.items():
        for prefix, statistic in ("m", np.mean), ("median_", np.median), ("sd_", np.std):
            summary[prefix + name] = over_located(statistic, values)
    return summary
