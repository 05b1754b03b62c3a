from collections import Counter

from tests.support.daemon import decode, tweets, wait_for

UNREADABLE = [b"{not json", b"\xff\xfe\x00\x01", b'{"weather": "fine"}']
NOTICES = [None, b"\r\n", b'{"limit": {"track": 5}}', b'{"delete": {"status": {"id_str": "1", "user_id_str": "2"}}}']


def test_each_message_is_answered_once_across_a_clean_restart(pipeline, model_path):
    pipeline.configure(model={"initial": model_path})
    first, second = tweets(300), tweets(50, seed=2)
    twice = next(iter(first))
    sent = pipeline.produce([*UNREADABLE, *NOTICES, *first.values(), first[twice], {"text": "London"}])
    daemon = pipeline.start("--role", "locator").wait_until_ready()

    messages = pipeline.messages("output", 302)
    nameless = f"{sent[-1].partition}-{sent[-1].offset}"
    assert Counter(decode(message.value)["id"] for message in messages) == Counter([*first, twice, nameless])
    assert all(message.key.decode() == decode(message.value)["id"] for message in messages)
    assert {dict(message.headers)["content-type"] for message in messages} == {b"application/msgpack"}

    letters = {letter.value: dict(letter.headers) for letter in pipeline.messages("dead_letter", 3)}
    assert letters.keys() == set(UNREADABLE)
    for value, place in zip(UNREADABLE, sent, strict=False):
        found = [letters[value][f"geoloc-{name}"].decode() for name in ("topic", "partition", "offset")]
        assert found == [place.topic, str(place.partition), str(place.offset)]
    assert letters[b"{not json"]["geoloc-reason"] == b"malformed"

    wait_for(lambda: daemon.metric("geoloc_tweets_total") == len(sent), "every message to be counted")
    assert daemon.metric("geoloc_tweets_total", outcome="located") > 250
    assert daemon.metric("geoloc_notices_total", kind="tombstone") == 1
    assert daemon.metric("geoloc_dead_letters_total") == 3
    assert daemon.metric("geoloc_latency_seconds_count") == 305
    wait_for(lambda: daemon.metric("geoloc_assigned_partitions") == 4, "the partitions to be counted")
    wait_for(lambda: daemon.metric("geoloc_consumer_lag_messages") == 0, "the lag to clear")
    assert daemon.stop() == 0
    assert pipeline.committed() == len(sent)

    pipeline.produce(second.values())
    pipeline.start("--role", "locator")
    assert Counter(record["id"] for record in pipeline.records(352)) == Counter([*first, twice, nameless, *second])
    assert len(pipeline.messages("dead_letter")) == 3
