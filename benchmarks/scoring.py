"""CAE, PRA and OC, against numpy and shapely a tweet at a time. Both take 1,000 points of each density."""

from collections.abc import Iterator

import numpy as np
import shapely

import geoloc
from geoloc.density.mixtures import Mixtures
from geoloc.estimators.origins import origins
from geoloc.evaluation.scores import SAMPLE_POINTS, score
from geoloc.evaluation.summary import unseen_posts

from .plain_training import distances_km
from .workbench import ALGORITHMS, Workbench, least_seconds


def plain_scores(mixture: Mixtures, origin: np.ndarray, random: np.random.Generator) -> tuple[float, ...]:
    _, weights, means, flat = mixture
    covariances = flat[:, [[0, 1], [1, 2]]]
    drawn = random.choice(len(weights), SAMPLE_POINTS, p=weights / weights.sum())
    noise = np.einsum("nij,nj->ni", np.linalg.cholesky(covariances)[drawn], random.standard_normal((SAMPLE_POINTS, 2)))
    points = means[drawn] + noise
    dx, dy = (np.append(points[:, axis], origin[axis])[:, None] - means[:, axis] for axis in (0, 1))
    determinants = np.linalg.det(covariances)
    squares = (flat[:, 2] * dx**2 - 2 * flat[:, 1] * dx * dy + flat[:, 0] * dy**2) / determinants
    parts = weights * np.exp(-squares / 2) / np.sqrt(determinants)
    densities, owners = parts.sum(axis=1), parts.argmax(axis=1)
    equal_area = 6371.0088 * np.column_stack([np.radians(points[:, 0]), np.sin(np.radians(points[:, 1]))])
    areas_km2 = []
    for coverage in 0.5, 0.9:
        best = np.argsort(-densities[:-1])[: round(coverage * SAMPLE_POINTS)]
        hulls = [shapely.multipoints(equal_area[best[owners[best] == k]]).convex_hull for k in set(owners[best])]
        areas_km2.append(shapely.union_all(hulls).area)
    return distances_km(points, origin).mean(), (densities[:-1] < densities[-1]).mean(), *areas_km2


def run(bench: Workbench) -> Iterator[str]:
    for algorithm in ALGORITHMS:
        yield f"{algorithm}: {_compare(bench, geoloc.load(bench.model_file(algorithm)))}"


def _compare(bench: Workbench, model: geoloc.Model) -> str:
    posts, random = unseen_posts(model, geoloc.read_posts(bench.test_file), limit=2000), np.random.default_rng(0)
    estimates, truths = model.estimate(posts), origins(posts)
    cases = [(estimates.mixtures.take([row]), truths[row], random) for row in np.flatnonzero(estimates.located)]
    plain = []
    plain_s = least_seconds(lambda: plain.extend(plain_scores(*case) for case in cases), runs=1)
    ours_s = least_seconds(lambda: score(estimates, posts))
    return (
        f"{plain_s / ours_s:.0f} times the plain way ({1e6 * ours_s / len(posts):.0f} µs a tweet); "
        f"MCAE {np.nanmean(score(estimates, posts).cae_km):.0f} km against {np.mean(plain, axis=0)[0]:.0f} km"
    )
