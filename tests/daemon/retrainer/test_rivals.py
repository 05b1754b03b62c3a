"""Two retrainers that both believe they are active, and one that starts from nothing."""

from contextlib import closing

from geolocd.demo.broker import EmbeddedBroker
from geolocd.models.follower import ModelFollower
from geolocd.retrainer.worker import Worker

from tests.support.daemon import Pipeline, wait_for
from tests.support.model_topic import lose_topic, make_current
from tests.support.rolling import Retrainer, gauge, minutes, scheduled, span, windows


def test_a_stale_retrainer_cannot_bring_back_an_older_model(kafka_pipeline, retrainer_on):
    pipeline = kafka_pipeline
    active = retrainer_on(pipeline)
    sent = pipeline.produce(minutes(0, 13))
    with closing(Worker()) as worker, closing(ModelFollower(pipeline.settings)) as follower:
        follower.start()
        # Other settings make it train other models. It freezes with one in hand, and the other rolls on.
        pipeline.configure(model={"min_instances": 5})
        with closing(Retrainer(pipeline, worker, "stale")) as stale:
            stale.expect(sent).run_until(lambda: stale.is_busy)
            newest = active.expect(sent).feed(minutes(13, 33)).catalog.current
            wait_for(lambda: (model := follower.current()) and model.id == newest.model_id)
            served = follower.current()

            stale.run_until(lambda: not stale.is_busy).settle()
            make_current(stale.models, scheduled(stale.catalog)[0])  # As if it had frozen just before this write.
            assert stale.catalog.current == active.catalog.current == newest
            assert windows(stale.catalog) == [span(0, 10), span(10, 20), span(20, 30)]
            with closing(ModelFollower(pipeline.settings)) as late:
                late.start()
                assert wait_for(late.current).id == newest.model_id
            assert follower.current() is served


def test_an_empty_store_is_rebuilt_from_the_topic_and_gives_the_same_models(apache_kafka, tmp_path, retrainer_on):
    tweets, outcomes = minutes(0, 43), []
    for successor in ("state", "empty"):
        (folder := tmp_path / successor).mkdir()
        pipeline = Pipeline(apache_kafka.address, folder)
        retrainer_on(pipeline).feed(tweets[:1500]).close()
        retrainer = retrainer_on(pipeline, successor).feed(tweets[1500:])
        outcomes.append([(each.model_id, each.scores, each.comparison) for each in scheduled(retrainer.catalog)])
        assert retrainer.count("geoloc_retrainer_tweets_total", "late") == 0
    assert len(outcomes[0]) == 4
    assert outcomes[0] == outcomes[1]


def test_a_store_from_another_cluster_is_rebuilt(embedded_pipeline, retrainer_on, caplog):
    retrainer_on(embedded_pipeline).feed(minutes(0, 23)).close()
    with EmbeddedBroker() as other:
        embedded_pipeline.configure(kafka={"bootstrap_servers": [other.address]})
        with closing(retrainer_on(embedded_pipeline)) as retrainer:
            assert windows(retrainer.feed(minutes(0, 13)).catalog) == [span(0, 10)]
    assert "The models topic is new" in caplog.text


def test_a_retrainer_keeps_its_store_when_the_models_topic_is_made_anew(kafka_pipeline, retrainer_on, caplog):
    retrainer = retrainer_on(kafka_pipeline).feed(minutes(0, 15))
    stored, salt = retrainer.stored(), retrainer.catalog.salt
    lose_topic(kafka_pipeline)
    retrainer.run_until(lambda: retrainer.roller.is_outdated).restart()
    assert (retrainer.settle().stored(), retrainer.catalog.salt) == (stored, salt)
    assert "has been lost" in caplog.text
    assert gauge("geoloc_models_topic_lost") == 1
    assert retrainer.feed(minutes(15, 23)).catalog.current.reference_spans == (span(0, 10), span(10, 20))
    assert (windows(retrainer.catalog), gauge("geoloc_models_topic_lost")) == ([span(10, 20)], 0)
