import json

OWN_FORMAT = b'{"ref": "7", "utterance": "London"}'


def listed(pipeline, *flags):
    done = pipeline.command("dead-letters", "list", *flags)
    assert done.returncode == 0, done.stderr
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_letters_are_listed_with_reasons_and_replayed_once_the_cause_is_mended(pipeline, model_path):
    pipeline.configure(model={"initial": model_path}, topics={"partitions": 1}).produce([OWN_FORMAT, b"{broken"])
    daemon = pipeline.start("--role", "locator")
    pipeline.messages("dead_letter", 2)
    assert [(each["offset"], each["reason"], each["value"]) for each in listed(pipeline, "--values")] == [
        (0, "unknown_format", OWN_FORMAT.decode()),
        (1, "malformed", "{broken"),
    ]
    assert daemon.stop() == 0

    pipeline.configure(input={"fields": {"id": "ref", "text": "utterance"}}).start("--role", "locator")
    assert "Replayed 2 messages" in pipeline.command("dead-letters", "replay").stderr
    assert [record["id"] for record in pipeline.records(1)] == ["7"]
    pipeline.messages("dead_letter", 3)
    (waiting,) = listed(pipeline)
    assert (waiting["offset"], waiting["reason"]) == (3, "malformed")
    assert "value" not in waiting
    assert len(listed(pipeline, "--all")) == 3


def test_a_replay_is_remembered_without_the_groups_offsets_until_the_letters_go(kafka_pipeline):
    pipeline = kafka_pipeline
    pipeline.produce([b"one", b"two"], role="dead_letter")
    assert "Replayed 2 messages" in pipeline.command("dead-letters", "replay").stderr
    with pipeline.admin() as admin:  # As when its offsets expire.
        admin.delete_groups([f"{pipeline.settings.kafka.group}-dead-letters"])
        assert not admin.list_group_offsets(f"{pipeline.settings.kafka.group}-dead-letters").popitem()[1]
    pipeline.produce([b"three"], role="dead_letter")
    assert "Replayed 1 messages" in pipeline.command("dead-letters", "replay").stderr
    assert sorted(message.value for message in pipeline.messages("input")) == [b"one", b"three", b"two"]

    pipeline.delete_topic("dead_letter")
    pipeline.produce([b"four"], role="dead_letter")
    assert [each["value"] for each in listed(pipeline, "--values")] == ["four"]


def test_what_is_too_large_to_send_leaves_a_letter_and_can_be_replayed(kafka_pipeline, model_path, delivery, library):
    pipeline = kafka_pipeline.use(library).configure(
        kafka={"delivery": delivery}, model={"initial": model_path}, topics={"partitions": 1}
    )
    pipeline.configure_topic("output", {"max.message.bytes": "600"})
    pipeline.configure_topic("dead_letter", {"max.message.bytes": "2000"})
    ordinary = {str(number): {"id": str(number), "text": ""} for number in range(40)}
    # A record repeats its tweet's id. The second of these is too large for a dead letter too.
    long_ids = ["1" * 400, "2" * 400]
    large = [{"id": long_ids[0], "text": ""}, {"id": long_ids[1], "text": "", "padding": "x" * 3000}]
    pipeline.produce([*large, *ordinary.values()])
    pipeline.start("--role", "locator")

    assert sorted(record["id"] for record in pipeline.records(40)) == sorted(ordinary)
    pipeline.messages("dead_letter", 2)
    letters = sorted(listed(pipeline), key=lambda letter: letter["offset"])
    assert [(each["offset"], each["reason"]) for each in letters] == [(0, "record_too_large"), (1, "record_too_large")]

    pipeline.configure_topic("output", {"max.message.bytes": "1000000"})
    assert pipeline.command("dead-letters", "replay").returncode == 0
    assert sorted(record["id"] for record in pipeline.records(42)) == sorted([*ordinary, *long_ids])
