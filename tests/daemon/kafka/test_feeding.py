import pytest
from geolocd.kafka.errors import BrokerError
from geolocd.kafka.feeding import paced, publish

YEAR_MS = 365 * 86_400_000


@pytest.mark.parametrize(
    ("times_ms", "speed", "released_s"),
    [
        ([0, 1000, 5000], None, [0, 0, 0]),
        ([0, 1000, 5000], 2, [0, 0.5, 2.5]),
        ([0, 4000, 1000, None, 6000], 1, [0, 4, 4, 4, 6]),
        ([0, 1000, 80 * YEAR_MS, 2000, 3000], 1, [0, 1, 1, 1, 2]),
        ([50 * YEAR_MS, 0, 50 * YEAR_MS + 1000, 50 * YEAR_MS + 2000], 1, [0, 0, 0, 1]),
    ],
)
def test_tweets_go_at_their_own_pace_and_a_stray_date_holds_nothing_up(times_ms, speed, released_s):
    waits = []
    values = paced([(b"", time_ms) for time_ms in times_ms], speed, lambda: sum(waits), waits.append)
    assert [sum(waits) for _ in values] == pytest.approx(released_s)


def test_feed_publishes_byte_for_byte_and_reports_what_is_too_large(pipeline, tmp_path):
    lines = [b'{"text":  "a"}', b'{"text": "%s"}' % (b"b" * 1_100_000), b"{broken", b'{"limit": {"track": 1}}']
    (tmp_path / "tweets.jsonl").write_bytes(b"\n".join(lines) + b"\n")
    done = pipeline.command("feed", tmp_path / "tweets.jsonl")
    assert done.returncode == 1
    assert "Message 2 has 1,100,012 bytes, and was not sent" in done.stderr
    assert "Published 3 messages" in done.stderr
    assert {message.value for message in pipeline.messages("input", 3)} == {lines[0], *lines[2:]}


def test_a_refused_write_ends_the_feed(apache_kafka, kafka_pipeline):
    settings = kafka_pipeline.log_in_as_limited_user(apache_kafka).settings
    with (
        apache_kafka.denying("WRITE", "TOPIC", settings.topics.input),
        pytest.raises(BrokerError, match=r"Cannot write to .* 0 were"),
    ):
        publish(settings, [b"{}"], pytest.fail)
