import json
import subprocess
from collections import Counter
from itertools import takewhile

import msgpack
import msgspec

from tests.support.daemon import PATIENCE_S, decode, require_tools, tweets, wait_for
from tests.support.wire import EXAMPLES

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


def test_with_no_model_it_waits_says_so_and_loses_nothing(pipeline):
    sent = tweets(200)
    pipeline.configure(schedule={"min_tweets": 100}).produce(sent.values())
    locator = pipeline.start("--role", "locator")
    wait_for(lambda: "no model yet" in locator.get("/readyz")[1], "the locator to say why it waits")
    assert (locator.get("/readyz")[0], locator.get("/healthz")[0]) == (503, 200)
    assert "no model yet" in locator.log
    assert pipeline.committed() == 0

    pipeline.start("--role", "retrainer")
    assert sorted(record["id"] for record in pipeline.records(200)) == sorted(sent)
    locator.wait_until_ready()
    # Training ran in another process, so the locator joined its group once and stayed.
    wait_for(lambda: locator.metric("geoloc_tweets_total") == 200, "the tweets to be counted")
    assert locator.metric("geoloc_rebalances_total") == 1
    assert f"Locating with the model {pipeline.records(200)[0]['model']}." in locator.log


def test_compressed_topics_and_every_format_are_read_and_kcat_reads_the_json(apache_kafka, kafka_pipeline, model_path):
    require_tools("kcat")
    pipeline = kafka_pipeline.configure(model={"initial": model_path}, output={"format": "json"})
    ids = [post.id for _, post in EXAMPLES.values()] * 2
    pipeline.produce([encode(each) for each, _ in EXAMPLES.values() for encode in (msgspec.json.encode, msgpack.packb)])
    for seed, codec in enumerate(["gzip", "snappy", "lz4", "zstd"], start=1):
        sent = tweets(40, seed=seed)
        pipeline.produce(sent.values(), compression_type=codec)
        ids += sent
    pipeline.start("--role", "locator")
    pipeline.messages("output", len(ids))

    kcat = ["kcat", "-C", "-e", "-J", "-b", apache_kafka.address, "-t", pipeline.settings.topics.output]
    lines = subprocess.run(kcat, capture_output=True, check=True, timeout=PATIENCE_S).stdout.splitlines()
    messages = [json.loads(line) for line in lines]
    assert Counter(json.loads(message["payload"])["id"] for message in messages) == Counter(ids)
    assert {tuple(message["headers"]) for message in messages} == {("content-type", "application/json")}


def test_each_real_wire_sample_gives_what_is_expected(kafka_pipeline, model_path, real_data):
    pipeline = kafka_pipeline.configure(model={"initial": model_path}, topics={"partitions": 1})
    samples = json.loads((real_data / "wire/expected.json").read_text())
    for name in samples:
        pipeline.produce(_records_of(real_data / "wire" / name))
        pipeline.produce([{"id": f"end of {name}", "text": "London"}])
    pipeline.start("--role", "locator")
    records = iter(pipeline.records(sum(expected["posts"] + 1 for expected in samples.values())))

    for name, expected in samples.items():
        own = list(takewhile(lambda record, name=name: record["id"] != f"end of {name}", records))
        assert len(own) == expected["posts"], name
        assert sum(record["geotag"] is not None for record in own) == expected["geotagged"], name
        assert not own or own[0]["id"] == expected["first"]["id"], name
    assert pipeline.messages("dead_letter") == []


def _records_of(path):
    """Lines, or the elements of an array, split without the product's help."""
    if path.suffix == ".jsonl":
        return path.read_bytes().splitlines()
    whole = json.loads(path.read_text().removeprefix("window.YTD.tweets.part0 = "))
    return whole if isinstance(whole, list) else [whole]
