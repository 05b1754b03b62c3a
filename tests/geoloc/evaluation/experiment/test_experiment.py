from pathlib import Path

import pytest
from msgspec.structs import asdict

import geoloc
from geoloc.errors import InputError, TooLittleDataError
from geoloc.estimators.options import TrainingOptions
from geoloc.evaluation.experiment import running
from geoloc.evaluation.experiment.checkpoint import CAE_QUANTILES, CALIBRATION_COVERAGES, Checkpoint, Outcome
from geoloc.evaluation.experiment.families import FAMILIES, variants_of
from geoloc.evaluation.experiment.results import Result, field_values, results_of
from geoloc.evaluation.experiment.running import Limits, run_trials
from geoloc.evaluation.experiment.trials import scheduled_plan
from geoloc.evaluation.summary import evaluate
from geoloc.models.schedule import Schedule
from tests.support.synthetic import synthetic_posts

HOUR_MS = 3_600_000
HOURLY = Schedule(HOUR_MS, 0, HOUR_MS, HOUR_MS)
OPTIONS = TrainingOptions("gmm-err-sae4")
POSTS = synthetic_posts(400, seed=1, start_ms=1000 * HOUR_MS, interval_ms=HOUR_MS // 100)  # Four hours of them.
LIMITS = Limits(min_tweets=50, test_tweets=60)


def plan_of(family=None, values=(), posts=POSTS):
    return scheduled_plan(variants_of(family, OPTIONS, HOURLY, values), posts)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "checkpoint.jsonl"


def test_windows_are_half_open_and_lie_within_the_files():
    def parts(family, value):
        return [(trial.training, trial.test) for trial in plan_of(family, [value], POSTS[::-1]).trials]

    assert parts("gap", 0) == [(range(at, at + 100), range(at + 100, at + 200)) for at in (0, 100, 200)]
    assert parts("gap", 2 * HOUR_MS) == [(range(100), range(300, 400))]
    assert parts("training", 3 * HOUR_MS) == [(range(300), range(300, 400))]
    with pytest.raises(TooLittleDataError, match=r"span 4\.0 hours"):
        parts("gap", 3 * HOUR_MS)


@pytest.mark.parametrize("cores", [1, 64])
@pytest.mark.parametrize(
    ("family", "values"),
    [("fields", ["lo+tx", "lo"]), ("min-instances", [2, 4]), ("gap", [0, HOUR_MS]), ("pilots", ["miller", "plain"])],
)
def test_each_trial_scores_as_train_and_evaluate_do(path, monkeypatch, cores, family, values):
    monkeypatch.setattr(running, "usable_cores", lambda: cores)
    plan = plan_of(family, values)
    for trial, outcome in zip(plan.trials, run_trials(plan, LIMITS, Checkpoint(path)), strict=True):
        model = geoloc.train(plan.posts_in(trial.training), **asdict(trial.variant.options))
        assert evaluate(model, plan.posts_in(trial.test), limit=60).items() < outcome.measures.items()
        assert outcome.observed_coverages[9] == pytest.approx(outcome.measures["oc50"], abs=1e-4)


def test_tests_with_too_little_data_are_skipped_and_counted(path):
    plan = plan_of(posts=POSTS[:104] + POSTS[200:])
    outcomes = run_trials(plan, LIMITS, Checkpoint(path))
    assert [each.skipped for each in outcomes] == ["too few unseen users to test on", "too few tweets to train on", ""]
    (result,) = results_of([plan.trials[0].variant], plan.trials, outcomes)
    assert (len(result.tests), result.skipped, result.deviation("mcae_km")) == (1, 2, None)


def test_an_interrupted_experiment_resumes_and_repeats_nothing(path, monkeypatch):
    monkeypatch.setattr(running, "usable_cores", lambda: 64)
    plan, told = plan_of("min-instances", [2, 3]), []

    def interrupt(done):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_trials(plan, LIMITS, Checkpoint(path), interrupt)
    path.write_bytes(path.read_bytes()[:-20])  # As a crash would leave it.
    resumed = run_trials(plan, LIMITS, Checkpoint(path), told.append)
    assert told == [2, 3, 4, 5, 6]
    assert run_trials(plan, LIMITS, Checkpoint(path), told.append) == resumed
    assert told[5:] == [6]


def test_other_tweets_or_limits_never_get_an_old_outcome(path):
    def done_at_the_start(posts, limits):
        told = []
        run_trials(plan_of(posts=posts), limits, Checkpoint(path), told.append)
        return told[0]

    assert done_at_the_start(POSTS, LIMITS) == 0
    assert done_at_the_start(POSTS[:-1], LIMITS) == 2
    assert done_at_the_start(POSTS, LIMITS._replace(test_tweets=10)) == 0


def test_a_checkpoint_of_version_one_opens_and_a_newer_one_is_refused(path):
    tested, skipped = Checkpoint(Path(__file__).with_name("checkpoint-1.jsonl")).outcomes.values()
    assert (tested.measures["tweets"], skipped.skipped) == (60, "too few tweets to train on")
    assert len(tested.observed_coverages) == len(CALIBRATION_COVERAGES)
    assert len(tested.cae_quantiles_km) == len(CAE_QUANTILES)
    path.write_text('{"version": 2}\n')
    with pytest.raises(InputError, match="newer release"):
        Checkpoint(path)


def test_an_experiment_carries_on_from_a_released_checkpoint(path, monkeypatch):
    """The first release wrote it, for the first three hours of these posts."""
    monkeypatch.setattr(running, "version", lambda _: "any")
    posts = [
        geoloc.Post(id=f"{n}", user_id=f"{n}", text=f"w{'abc'[n % 3]}", created_at_ms=n * 60_000, geotag=tag)
        for n in range(240)
        for tag in [geoloc.Geotag(10.0 * (n % 3) + n / 1000, 50.0 + n % 7)]
    ]
    path.write_bytes(Path(__file__).with_name("checkpoint-1-partial.jsonl").read_bytes())
    told = []
    outcomes = run_trials(plan_of(posts=posts), LIMITS, Checkpoint(path), told.append)
    assert told == [2, 3] and [outcome.measures["tweets"] for outcome in outcomes] == [60] * 3


@pytest.mark.parametrize("family", FAMILIES)
def test_the_variants_of_a_family_all_differ(family):
    variants = variants_of(family, OPTIONS, HOURLY)
    assert (
        len({variant[1:] for variant in variants}) == len({variant.name for variant in variants}) == len(variants) > 1
    )


def test_a_fields_improvement_is_its_mean_effect_on_the_other_combinations():
    gains_km = {"lo": 500, "tz": 300, "tx": 100, "ds": 0, "ln": -50}

    def result(variant):
        fields = variant.options.fields
        measures = {"mcae_km": 2000 - sum(map(gains_km.get, fields)), "success_rate": len(fields) / 5}
        return Result(variant, [Outcome(measures=measures)], 0)

    results = [result(variant) for variant in variants_of("fields", OPTIONS, HOURLY)]
    assert len(results) == 31
    for field, *figures in field_values(results):
        assert figures == pytest.approx([2000 - gains_km[field], 0.2, gains_km[field], 0.2])
