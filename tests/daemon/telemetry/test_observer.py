import itertools

import pytest
from geolocd.telemetry import metrics, observer
from msgspec.structs import replace

import geoloc
from geoloc.evaluation.scores import score
from tests.support.synthetic import synthetic_posts

UNSEEN = [replace(post, location="London") for post in synthetic_posts(20, seed=1)]


@pytest.fixture(scope="module")
def model(model_path):
    return geoloc.load(model_path)


def rested(**options):
    return observer.Observer(clock=itertools.count(step=1000).__next__, **options)


def live_totals():
    errors = metrics.LIVE_ERROR.series()
    return {
        "scored": errors["+Inf",],
        "error_km": errors["sum",] / 1e3,
        "energy_km": metrics.LIVE_ENERGY.series()[()] / 1e3,
        "covered": metrics.LIVE_COVERED.series()["0.9",],
        "area_km2": metrics.LIVE_AREA.series()["0.5",] / 1e6,
    }


def added_by(watcher, model, posts):
    before = live_totals()
    watcher.observe(model, posts, model.estimate(posts))
    return {name: total - before[name] for name, total in live_totals().items()}


def test_live_scores_are_those_of_an_offline_evaluation(model):
    scores = score(model.estimate(UNSEEN), UNSEEN)
    columns = scores.located, scores.sae_km, scores.energy_km, scores.covered(0.9), scores.area_km2(0.5)
    assert list(added_by(rested(), model, UNSEEN).values()) == pytest.approx([column.sum() for column in columns])


def test_only_usable_geotags_of_unseen_users_count_and_each_user_once(model):
    watcher = rested()
    province = geoloc.Geotag(0, 50, 3, 3)
    unfit = [*synthetic_posts(20), replace(UNSEEN[0], geotag=None), replace(UNSEEN[1], geotag=province)]
    assert added_by(watcher, model, unfit)["scored"] == 0
    assert added_by(watcher, model, UNSEEN[:3] * 5)["scored"] == 3
    assert added_by(watcher, model, UNSEEN[:4])["scored"] == 1


def test_under_a_floor_it_scores_what_is_sent(model):
    assert added_by(rested(precision_floor_km=2000), model, UNSEEN)["area_km2"] > len(UNSEEN) * 2000**2


def test_a_sample_is_bounded_and_followed_by_a_rest_fifty_times_its_cost(model, monkeypatch):
    monkeypatch.setattr(observer.time, "thread_time", itertools.count(step=0.05).__next__)
    now_s, scored = 0.0, []
    watcher = observer.Observer(clock=lambda: now_s)
    for seed, now_s in enumerate([0.0, 2.4, 2.6], start=2):  # noqa: B007
        scored.append(added_by(watcher, model, synthetic_posts(300, seed=seed))["scored"])
    assert scored == [observer.SCORED_TWEETS, 0, observer.SCORED_TWEETS]


def test_a_fault_in_scoring_never_reaches_the_locator(model, monkeypatch, caplog):
    monkeypatch.setattr(observer, "score", lambda *_: 1 / 0)
    assert added_by(rested(), model, UNSEEN)["scored"] == 0
    assert "could not be scored" in caplog.text
