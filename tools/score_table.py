"""The rows of the tables of accuracy in the docs."""

import numpy as np

from geoloc import Model, Post
from geoloc.evaluation.scores import score
from geoloc.evaluation.summary import NEAR_KM

LEVELS = np.arange(1, 10) / 10
_COLUMNS = (
    "",
    "Tweets",
    "Energy, km",
    "Median error, km",
    "Within 161 km",
    "OC50",
    "OC90",
    "Worst gap",
    "Median 90% area, km²",
)
HEADING = f"\n| {' | '.join(_COLUMNS)} |\n|---|{'--:|' * (len(_COLUMNS) - 1)}"


def score_row(name: str, model: Model, posts: list[Post]) -> str:
    scores = score(model.estimate(posts), posts)
    located = scores.located
    covered = np.array([scores.covered(level)[located].mean() for level in LEVELS])
    return (
        f"| {name} | {len(posts):,} | {np.nanmean(scores.energy_km):,.0f} | {np.nanmedian(scores.sae_km):,.1f} "
        f"| {(scores.sae_km <= NEAR_KM).mean():.1%} | {covered[4]:.3f} | {covered[8]:.3f} "
        f"| {np.abs(covered - LEVELS).max():.3f} | {float(f'{np.nanmedian(scores.area_km2(0.9)):.2g}'):,.0f} |"
    )
