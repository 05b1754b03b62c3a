"""A bug in the locator's own process, which a file switches on."""

from geolocd.kafka.dead_letters import facts_of

from tests.support.daemon import tweets, wait_for

BUG = """
import pathlib, sys

if "locator-0" in sys.orig_argv:
    from geoloc.records.writer import RecordWriter

    encode = RecordWriter.encode

    def buggy(self, model_id, posts, *more, **options):
        if pathlib.Path(__file__).with_name("broken").exists() or any("cursed" in post.text for post in posts):
            raise ZeroDivisionError
        return encode(self, model_id, posts, *more, **options)

    RecordWriter.encode = buggy
"""


def test_a_long_run_of_bad_messages_is_set_aside_but_a_broken_locator_stops(kafka_pipeline, model_path, tmp_path):
    pipeline = kafka_pipeline.configure(model={"initial": model_path})
    (tmp_path / "sitecustomize.py").write_text(BUG)
    pipeline.produce([{"id": str(number), "text": "cursed"} for number in range(300)])
    daemon = pipeline.start("--role", "locator", env={"PYTHONPATH": str(tmp_path)})
    letters = pipeline.messages("dead_letter", 300)
    assert {facts_of(letter.headers)["reason"] for letter in letters} == {"internal_error"}
    assert daemon.get("/healthz")[0] == 200

    (tmp_path / "broken").touch()
    pipeline.produce((good := tweets(500)).values())
    wait_for(lambda: daemon.get("/healthz")[0] == 503 or daemon.metric("geoloc_dead_letters_total") > 300)
    assert "known good post" in daemon.get("/healthz")[1]
    wait_for(lambda: daemon.metric("geoloc_consumer_lag_messages") == 500, "the tweets to show as unread")

    (tmp_path / "broken").unlink()
    assert sorted(record["id"] for record in pipeline.records(500)) == sorted(good)
    assert len(pipeline.messages("dead_letter")) == 300
    assert daemon.wait_until_ready().log.count("sitecustomize.py") == 1
