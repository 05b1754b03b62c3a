"""Which tweets a window is trained on, and which are kept for later ones. Most windows here are skipped, for speed."""

import random
from collections import Counter

import pytest
from geolocd.models import choosing
from geolocd.retrainer import agenda, steps
from geolocd.retrainer.sample import lot_of
from geolocd.retrainer.selection import read_selected

from tests.support.daemon import Pipeline
from tests.support.rolling import at, dated, delete, is_held_out, minutes, scheduled, span


def ids(tweets):
    return {tweet["id_str"] for tweet in tweets if not is_held_out(tweet["user"]["id_str"])}


def again(tweets, time_ms):
    """Another tweet by each of the same users."""
    return [dated(tweet, time_ms) | {"id_str": f"{time_ms}{tweet['id_str']}"} for tweet in tweets]


@pytest.fixture
def selected(monkeypatch):
    """The ids that each window would be trained on, by its first minute."""
    found, count = {}, steps.count_selected

    def spy(path, selection):
        found[(selection.span[0] - at(0)) // 60_000] = {post.id for post in read_selected(path, selection)}
        return count(path, selection)

    monkeypatch.setattr(steps, "count_selected", spy)
    return found


@pytest.fixture
def gate_retrainer(embedded_pipeline, retrainer_on):
    def make(name="state", **schedule):
        embedded_pipeline.configure(model={"algorithm": "gmm-gate"}, topics={"partitions": 2})
        return retrainer_on(embedded_pipeline, name, **{"min_tweets": 10**6} | schedule)

    return make


def test_a_thin_window_takes_the_newest_users_until_it_has_enough(gate_retrainer, selected):
    tweets = minutes(0, 42)
    retrainer = gate_retrainer(enough_users=1000).feed(tweets)
    assert selected == {0: ids(tweets[:600]), **{m: ids(tweets[60 * m - 400 : 60 * m + 600]) for m in (10, 20, 30)}}
    assert min(post.created_at_ms for post in retrainer.stored(held_out=False)) == at(40) - 1000 * 1000


@pytest.mark.parametrize(("reach_back", "first_minute"), [("0s", 30), ("15m", 15)])
def test_it_reaches_no_further_than_it_may(gate_retrainer, selected, reach_back, first_minute):
    retrainer = gate_retrainer(reach_back=reach_back).feed(minutes(0, 42))
    assert selected[30] == ids(minutes(0, 42)[60 * first_minute : 2400])
    assert retrainer.stored()[0].created_at_ms == at(first_minute + 10)


def test_the_papers_algorithms_never_reach_back(embedded_pipeline, retrainer_on, selected):
    retrainer_on(embedded_pipeline, min_tweets=10**6).feed(tweets := minutes(0, 24))
    assert selected[10] == ids(tweets[600:1200])


def test_the_past_holds_one_tweet_a_user_and_notices_reach_it(gate_retrainer, selected):
    regulars, others = minutes(0, 1), minutes(1, 33)
    repeats = [tweet for minute in (2, 3, 12, 13) for tweet in again(regulars, at(minute))]
    stream = sorted([*regulars, *repeats, *others], key=lambda tweet: int(tweet["timestamp_ms"]))
    leaver, regretful = [tweet for tweet in others[:20] if ids([tweet])][:2]
    leaver["text"] = regretful["text"] = "a regretted remark"
    retrainer = gate_retrainer().feed(stream[:1600])
    assert set(Counter(post.user_id for post in retrainer.stored()).values()) == {1}
    assert b"regretted" in retrainer.on_disk()

    retrainer.feed([{"user_delete": {"id_str": leaver["user"]["id_str"]}}, delete(regretful)]).settle()
    assert b"regretted" not in retrainer.on_disk()
    retrainer.restart()
    retrainer.feed([leaver, regretful, *again([leaver], at(25)), *stream[1600:]])
    assert selected[20] == ids(others[: 29 * 60] + again(regulars, at(13))) - ids([leaver, regretful])


def test_partitions_order_and_restarts_do_not_change_what_is_reached(embedded_broker, tmp_path, retrainer_on, selected):
    """A few hundred users come back again and again, with a geotag or only a plain profile."""
    chance, outcomes = random.Random(1), []
    tweets = [
        tweet
        | {"user": {"id_str": str(chance.randrange(900)), "location": "Paris, France"}}
        | ({} if chance.random() < 0.2 else {"coordinates": None, "place": None})
        for tweet in minutes(0, 44)
    ]
    shuffled = sorted(tweets + tweets[::7], key=lambda tweet: int(tweet["timestamp_ms"]) + chance.randrange(10_000))
    for partitions, pieces in (1, [tweets]), (3, [shuffled[start : start + 800] for start in range(0, 3200, 800)]):
        (folder := tmp_path / str(partitions)).mkdir()
        pipeline = Pipeline(embedded_broker.address, folder)
        pipeline.configure(model={"algorithm": "gmm-gate"}, topics={"partitions": partitions})
        retrainer = retrainer_on(pipeline, min_tweets=10**6, enough_users=400)
        for piece in pieces:
            retrainer.feed(piece).restart()
        outcomes.append([selected.pop(minute) for minute in (0, 10, 20, 30)])
    assert outcomes[0] == outcomes[1]
    assert len(outcomes[0][3]) > 1.5 * len(outcomes[0][0])


def test_a_heavy_stream_is_sampled_by_user_whatever_its_order(gate_retrainer, selected, monkeypatch):
    monkeypatch.setattr(agenda, "most_users", lambda settings: 100)
    monkeypatch.setattr("geolocd.retrainer.sorter.most_users", lambda settings: 100)
    tweets = minutes(0, 12)
    retrainer = gate_retrainer(reach_back="0s").feed(tweets[599::-1])
    assert 100 < len(retrainer.stored()) < 125
    retrainer.restart()
    retrainer.feed(tweets[600:])
    assert selected[0] == ids(sorted(tweets[:600], key=lambda tweet: lot_of(tweet["user"]["id_str"]).draw)[:100])


def test_a_refused_window_is_left_out_unless_it_is_overruled_and_a_standby_agrees(
    gate_retrainer, selected, monkeypatch
):
    def judge(self, listing, *comparisons):
        if listing.training_span in (span(10, 20), span(30, 40)):
            return self._refuse(listing, "it is a test")
        return real_judge(self, listing, None, None)

    def training(self, selection, finish, early):
        job = real_training(self, selection, finish, early)
        path, selection, early, options, salt = job.arguments
        job.arguments = path, selection, early, type(options)("gmm-one"), salt  # Any model will do, and this is quick.
        return job

    real_judge, real_training = steps.Steps._judge, steps.Steps._training
    monkeypatch.setattr(steps.Steps, "_judge", judge)
    monkeypatch.setattr(steps.Steps, "_training", training)
    tweets = minutes(0, 62)
    retrainer = gate_retrainer(min_tweets=590).feed([*tweets[:700], *again(tweets[:50], at(11.5)), *tweets[700:2520]])
    assert selected[20] == ids(tweets[:600] + tweets[1200:1800])
    assert scheduled(retrainer.catalog)[2].reached_back_ms < at(1)
    assert scheduled(retrainer.catalog)[2].model_id.startswith("20240101T0020Z")

    choosing.promote(retrainer.models, scheduled(retrainer.catalog)[3])
    retrainer._pipeline.configure(model={"keep": 1})
    retrainer.restart()
    retrainer.feed(tweets[2520:3120]).close()
    assert selected[40] == ids(tweets[:600] + tweets[1200:3000])
    standby = gate_retrainer("standby", min_tweets=10**6).feed(tweets[3120:])
    assert span(10, 20) not in [listing.training_span for listing in scheduled(standby.catalog)]
    assert selected[50] == ids(tweets[:600] + tweets[1200:3600])
