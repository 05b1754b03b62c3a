"""The paper's findings, and figures from a fit of each n-gram by scikit-learn, on the world-2020 tweets."""

from itertools import pairwise

import pytest

import geoloc
from geoloc.estimators.options import TrainingOptions
from geoloc.evaluation.experiment.checkpoint import Checkpoint
from geoloc.evaluation.experiment.families import variants_of
from geoloc.evaluation.experiment.running import Limits, run_trials
from geoloc.evaluation.experiment.trials import held_out_plan
from geoloc.models.schedule import Schedule
from geoloc.models.users import first_per_user

BEST_FIRST = ["gmm-err-sae10", "gmm-err-sae4", "gmm-err-sae2", "gmm-one", "gmm-all-tweets"]
BY_SCIKIT_LEARN = {
    "gmm-err-sae4": (1819, 1552, 1066, 0.518, 0.771),
    "gmm-err-sae10": (1741, 1506, 1098, 0.472, 0.719),
    "gmm-one": (4473, 3899, 1783, 0.850, 0.978),
}


@pytest.fixture(scope="module")
def measures(real_data, tmp_path_factory):
    names = [*BEST_FIRST, "gmm-opt-id", "gaussian-opt-id"]
    parts = [first_per_user(geoloc.read_posts(real_data / f"world-2020-{part}.jsonl.gz")) for part in ("train", "test")]
    plan = held_out_plan(variants_of("algorithms", TrainingOptions(), Schedule(1, 0, 1, 1), names), *parts)
    outcomes = run_trials(plan, Limits(1, None), Checkpoint(tmp_path_factory.mktemp("real") / "checkpoint"))
    return {name: outcome.measures for name, outcome in zip(names, outcomes, strict=True)}


def test_algorithms_rank_as_in_the_paper(measures):
    mcae_km = {name: found["mcae_km"] for name, found in measures.items()}
    assert all(mcae_km[better] < mcae_km[worse] for better, worse in pairwise(BEST_FIRST))
    assert mcae_km["gmm-opt-id"] < min(mcae_km["gaussian-opt-id"], 0.6 * mcae_km["gmm-one"])


@pytest.mark.parametrize("name", BY_SCIKIT_LEARN)
def test_the_reference_figures_hold(measures, name):
    found = [measures[name][key] for key in ("mcae_km", "msae_km", "energy_km", "oc50", "oc90")]
    assert found == pytest.approx(BY_SCIKIT_LEARN[name], rel=0.05)
