"""The schedule and the first day."""

from geolocd.demo.synthetic import encode
from geolocd.models.topic import Rank

from geoloc.evaluation.summary import evaluate
from geoloc.models import model_file
from geoloc.models.training import train
from geoloc.posts.messages import MessageReader
from tests.support.rolling import at, dated, gauge, is_held_out, minutes, scheduled, span, windows


def posts_of(tweets):
    return [post for tweet in tweets for post in MessageReader().read(encode(tweet))]


def early_sizes(catalog):
    return [listing.tweets for listing in catalog.in_order() if listing.kind == "early"]


def test_each_window_is_trained_promoted_and_scored_as_it_would_be_offline(pipeline, retrainer_on):
    tweets = minutes(0, 34)
    again = [dated(tweet, at(9)) | {"id_str": f"7{tweet['id_str']}"} for tweet in tweets[:50]]
    known = [dated(tweet, at(15)) | {"id_str": f"8{tweet['id_str']}"} for tweet in tweets[:50]]
    retrainer = retrainer_on(pipeline).feed([*tweets[:540], *again, *tweets[540:900], *known, *tweets[900:]])

    first, second, third = scheduled(catalog := retrainer.catalog)
    assert windows(catalog) == [span(0, 10), span(10, 20), span(20, 30)]
    assert (catalog.current.model_id, third.scores) == (third.model_id, None)
    training = [post for post in posts_of(tweets[:600]) if not is_held_out(post.user_id)]
    offline = train(training, "gmm-err-sae4", window_ms=span(0, 10))
    assert model_file.from_bytes(retrainer.models.download(first)).id == first.model_id == offline.id
    assert first.scores == evaluate(offline, posts_of([*tweets[600:1200], *known]))

    assert gauge("geoloc_test_error_meters", "mcae") == second.scores["mcae_km"] * 1000
    assert gauge("geoloc_test_tweets") == second.scores["tweets"]
    assert gauge("geoloc_training_duration_seconds") == third.training_seconds
    assert gauge("geoloc_window_tweets") == 240
    assert 0.2 < gauge("geoloc_window_elapsed_ratio") < 0.4
    assert retrainer.count("geoloc_trainings_total", "trained") == len(catalog.listings)
    assert retrainer.count("geoloc_promotions_total", "promoted") == len(catalog.listings)


def test_a_model_waits_out_the_gap(embedded_pipeline, retrainer_on):
    retrainer = retrainer_on(embedded_pipeline, gap="5m", stride="20m").feed(minutes(0, 14))
    (listing,) = scheduled(retrainer.catalog)
    assert (retrainer.catalog.status(listing), listing.test_span) == ("waiting", span(15, 25))
    retrainer.restart()
    assert retrainer.feed(minutes(14, 18)).catalog.status(listing) == "current"
    assert scheduled(retrainer.feed(minutes(18, 28)).catalog)[0].scores["tweets"] == 600


def test_overlapping_windows_start_at_multiples_of_the_stride(embedded_pipeline, retrainer_on):
    retrainer = retrainer_on(embedded_pipeline, stride="5m").feed(minutes(2, 23))
    assert windows(retrainer.catalog) == [span(0, 10), span(5, 15), span(10, 20)]
    assert retrainer.count("geoloc_trainings_total", "skipped") == 1


def test_a_thin_window_is_skipped_and_the_current_model_stays(retrainer):
    retrainer.feed([*minutes(0, 10), *minutes(10, 20)[::2], *minutes(20, 24)])
    assert windows(retrainer.catalog) == [span(0, 10)]
    assert retrainer.catalog.current.rank == Rank(True, at(10), 0)
    assert retrainer.count("geoloc_trainings_total", "skipped") == 1


def test_a_test_window_is_scored_on_2000_tweets_at_most(retrainer):
    crowd = sorted((tweet for seed in range(4) for tweet in minutes(10, 20, seed)), key=lambda t: t["timestamp_ms"])
    retrainer.feed([*minutes(0, 10), *crowd, *minutes(20, 23)])
    assert scheduled(retrainer.catalog)[0].scores["tweets"] == 2000


def test_early_models_come_at_min_tweets_and_at_each_doubling_until_a_window_closes(embedded_pipeline, retrainer_on):
    retrainer, tweets = retrainer_on(embedded_pipeline, min_tweets=100), minutes(0, 19)
    assert early_sizes(retrainer.feed(tweets[:99]).catalog) == []
    assert len(early_sizes(retrainer.feed(tweets[99:100]).catalog)) == 1
    assert len(early_sizes(retrainer.feed(tweets[100:180]).catalog)) == 1
    small, large = early_sizes(retrainer.feed(tweets[180:220]).catalog)
    assert 90 <= small <= 100 and 2 * small <= large <= 220
    assert retrainer.catalog.listings[retrainer.catalog.current.model_id].tweets == large

    catalog = retrainer.feed(tweets[220:780]).catalog
    assert catalog.current.model_id == scheduled(catalog)[0].model_id
    sizes = early_sizes(catalog)
    assert early_sizes(retrainer.feed([*tweets[780:], *minutes(13, 19, seed=1)]).catalog) == sizes


def test_a_closed_window_supersedes_the_early_model_that_was_waiting(
    embedded_pipeline, retrainer_on, worker, monkeypatch
):
    retrainer = retrainer_on(embedded_pipeline, min_tweets=100)
    retrainer.expect(embedded_pipeline.produce(minutes(0, 2))).run_until(lambda: retrainer.is_busy)
    # While the first early model trains, the data doubles and the window closes.
    retrainer.expect(embedded_pipeline.produce(minutes(2, 14)))
    with monkeypatch.context() as patch:
        patch.setattr(worker, "outcome", lambda wait_s: None)
        retrainer.run_until(lambda: (gauge("geoloc_tweet_clock_timestamp_seconds") or 0) * 1000 >= at(10) + 10_000)
        retrainer.recount()
    catalog = retrainer.settle().catalog
    assert [listing.kind for listing in catalog.in_order()] == ["early", "scheduled"]
    assert retrainer.count("geoloc_trainings_total", "superseded") == 1


def test_scores_are_exported_again_after_a_restart(retrainer):
    retrainer.feed(minutes(0, 23)).restart()
    assert gauge("geoloc_test_tweets") is None
    retrainer.settle()
    assert gauge("geoloc_test_tweets") == 600
