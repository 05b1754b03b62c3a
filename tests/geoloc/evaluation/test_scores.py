import math

import numpy as np
import pytest

from geoloc.density.geodesy import KM_PER_DEGREE, distance_km
from geoloc.density.mixtures import Mixtures
from geoloc.evaluation.scores import score_mixtures
from geoloc.regions.prediction import prediction_shape
from geoloc.regions.shapes import area_km2
from tests.support.mixtures import THREE_CITIES, draws, gaussian

ESTIMATES = {
    "three cities": THREE_CITIES,
    "antimeridian": gaussian(179, 60, 9, 2, 4),
    "wide": gaussian(0, 0, 1e4, 0, 400),
}


def scores_of(estimate, truths, coverages=(), threads=1):
    truths = np.array(truths, np.float64)
    batch = estimate.take(np.zeros(len(truths), int))
    shifts = np.random.default_rng(0).random((len(truths), 2))
    return score_mixtures(batch, batch.mean_points(), truths, shifts, coverages, threads)


@pytest.mark.parametrize("coverage", [0.1, 0.5, 0.9, 0.95])
def test_a_gaussians_region_has_the_area_of_its_ellipse(coverage):
    ellipse_deg2 = -2 * math.pi * math.log(1 - coverage) * math.sqrt(0.5 * 0.3 - 0.2**2)
    found_km2 = scores_of(gaussian(100, 60, 0.5, 0.2, 0.3), [(0, 0)], [coverage]).area_km2(coverage)[0]
    assert found_km2 == pytest.approx(ellipse_deg2 * KM_PER_DEGREE**2 / 2, rel=0.01)


@pytest.mark.parametrize("coverage", [0.5, 0.9])
def test_a_mixtures_area_agrees_with_its_hulls(coverage):
    found_km2 = scores_of(THREE_CITIES, [(0, 0)] * 20, [coverage]).area_km2(coverage).mean()
    assert found_km2 == pytest.approx(area_km2(prediction_shape(THREE_CITIES, 0, coverage)), rel=0.05)


@pytest.mark.parametrize("name", ESTIMATES)
def test_origins_drawn_from_the_estimate_are_covered_as_often_as_it_claims(name):
    scores = scores_of(ESTIMATES[name], draws(ESTIMATES[name], 10_000))
    coverages = [0.1, 0.5, 0.9, 0.99]
    assert [scores.covered(coverage).mean() for coverage in coverages] == pytest.approx(coverages, abs=0.015)


def test_the_errors_of_a_round_gaussian_at_its_own_centre():
    scores = scores_of(gaussian(30, 0, 0.25, 0, 0.25), [(30, 0)] * 20)
    rayleigh_mean_km = 0.5 * KM_PER_DEGREE * math.sqrt(math.pi / 2)
    assert scores.sae_km == pytest.approx(0, abs=1e-6)
    assert scores.cae_km == pytest.approx(rayleigh_mean_km, rel=0.005)
    assert scores.energy_km == pytest.approx(rayleigh_mean_km * (1 - math.sqrt(2) / 2), rel=0.03)


def test_a_sharp_estimate_scores_its_distance():
    scores = scores_of(gaussian(-86.67, 36.12, 1e-8, 0, 1e-8), [(-118.40, 33.94)])
    assert [scores.sae_km[0], scores.cae_km[0], scores.energy_km[0]] == pytest.approx([2886.4] * 3, abs=0.2)


@pytest.mark.parametrize("name", ESTIMATES)
def test_cae_and_energy_match_independent_draws(name):
    truth, (first, second) = np.array([-100.0, 45.0]), (draws(ESTIMATES[name], 200_000, seed) for seed in (1, 2))
    scores, cae_km = scores_of(ESTIMATES[name], [truth] * 20), distance_km(first, truth).mean()
    assert scores.cae_km.mean() == pytest.approx(cae_km, rel=0.005)
    assert scores.energy_km.mean() == pytest.approx(cae_km - distance_km(first, second).mean() / 2, rel=0.015)


def test_an_honest_estimate_beats_an_overconfident_one_on_energy_but_not_on_cae():
    truths = draws(gaussian(0, 0), 2000)
    honest, sharp = (scores_of(gaussian(0, 0, variance, 0, variance), truths) for variance in (1, 0.01))
    assert honest.energy_km.mean() < sharp.energy_km.mean()
    assert honest.cae_km.mean() > sharp.cae_km.mean()


def test_threads_change_nothing_and_an_empty_mixture_has_no_scores():
    truths = draws(THREE_CITIES, 300)
    assert (scores_of(THREE_CITIES, truths).energy_km == scores_of(THREE_CITIES, truths, threads=3).energy_km).all()
    empty = scores_of(Mixtures.with_sizes([0]), [(1, 1)], [0.5])
    assert np.isnan([empty.sae_km, empty.cae_km, empty.energy_km, empty.area_km2(0.5)]).all()
    assert not empty.covered(0.9)[0]
