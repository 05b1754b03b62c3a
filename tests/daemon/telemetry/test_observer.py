import itertools

import pytest
from geolocd.telemetry import live_scores, metrics, observer
from msgspec.structs import replace

import geoloc
from geoloc.evaluation.hidden_home import with_home_hidden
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


def test_a_sample_is_bounded_and_followed_by_a_rest_a_hundred_times_its_cost(model, monkeypatch):
    monkeypatch.setattr(observer.time, "thread_time", itertools.count(step=0.025).__next__)
    now_s, scored = 0.0, []
    watcher = observer.Observer(clock=lambda: now_s)
    for seed, now_s in enumerate([0.0, 2.4, 2.6], start=2):  # noqa: B007
        scored.append(added_by(watcher, model, synthetic_posts(300, seed=seed))["scored"])
    assert scored == [live_scores.SCORED_TWEETS, 0, live_scores.SCORED_TWEETS]


def test_a_fault_in_scoring_never_reaches_the_locator(model, monkeypatch, caplog):
    monkeypatch.setattr(live_scores, "score", lambda *_: 1 / 0)
    assert added_by(rested(), model, UNSEEN)["scored"] == 0
    assert "could not be scored" in caplog.text


def test_a_tweet_with_no_user_that_the_model_may_have_been_trained_on_is_not_scored(model):
    nameless = [replace(post, user_id=None) for post in UNSEEN]
    assert added_by(rested(), model, nameless)["scored"] == 0
    later = [replace(post, created_at_ms=model.window_ms[1]) for post in nameless]
    assert added_by(rested(), model, later)["scored"] == len(later)


def test_the_hidden_home_test_needs_no_geotag_and_takes_each_unseen_user_once(model):
    def totals():
        return [
            metrics.HOME_TESTED.series()[()],
            metrics.HOME_ENERGY.series()[()],
            metrics.HOME_COVERED.series()["0.9",],
        ]

    plain = [replace(post, geotag=None, location="Paris, France") for post in UNSEEN[:15]]
    others = [replace(post, location="Paris, France") for post in synthetic_posts(5)]  # The model has seen these.
    others += [replace(post, location="the moon") for post in UNSEEN[15:]]
    before = totals()
    added_by(rested(), model, plain * 2 + others)
    scores = score(model.estimate(hidden := with_home_hidden(plain)), hidden)
    expected = [15, scores.energy_km[scores.located].sum() * 1e3, scores.covered(0.9).sum()]
    assert [now - then for now, then in zip(totals(), before, strict=True)] == pytest.approx(expected)
