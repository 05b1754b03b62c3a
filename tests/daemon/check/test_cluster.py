import pytest
from geolocd.check.cluster import check_cluster
from kafka.admin import ACL, ACLOperation, ACLPermissionType, ACLResourcePatternType, ResourcePattern, ResourceType

from tests.support.brokers import LIMITED_USER
from tests.support.daemon import tweets, wait_for
from tests.support.ports import free_port


def problems(pipeline):
    return [(each.subject, each.text) for each in check_cluster(pipeline.settings) if each.verdict == "problem"]


def test_a_sound_setup_passes_and_nothing_is_changed(pipeline, model_path):
    pipeline.configure(model={"initial": model_path}, http={"port": 0}, kafka={"delivery": "exactly_once"})
    assert problems(pipeline) == []
    with pipeline.admin() as admin:
        assert not [name for name in admin.list_topics() if name.startswith(pipeline.settings.kafka.group)]

    pipeline.produce(tweets(200).values())
    done = pipeline.command("check")
    assert done.returncode == 0, done.stdout + done.stderr
    assert {line.split()[0] for line in done.stdout.splitlines()} == {"ok"}
    assert "Of 200 tweets: text 100%" in done.stdout
    assert pipeline.committed() == 0


def test_a_broker_that_is_away_is_a_problem_with_a_remedy(embedded_pipeline):
    away = {"bootstrap_servers": [f"127.0.0.1:{free_port()}"], "client": {"bootstrap_timeout_ms": 300}}
    done = embedded_pipeline.configure(kafka=away, http={"port": 0}).command("check")
    assert done.returncode == 1
    assert done.stdout.splitlines()[-1].startswith("problem  brokers")
    assert "kafka.bootstrap_servers" in done.stdout
    assert done.stderr == "geoloc: Found 1 problem. Mend what is marked above, and check again.\n"


def test_a_models_topic_that_would_expire_is_a_problem(kafka_pipeline):
    name = kafka_pipeline.settings.topics.models
    with kafka_pipeline.admin() as admin:
        admin.create_topics([name], wait_for_metadata=True)
    ((subject, text),) = problems(kafka_pipeline)
    assert subject == "topics.models"
    assert "cleanup.policy=delete" in text


@pytest.mark.parametrize("topics_exist", [True, False])
def test_each_missing_permission_is_named(kafka_pipeline, apache_kafka, topics_exist):
    pipeline, group = kafka_pipeline, kafka_pipeline.settings.kafka.group
    if topics_exist:
        pipeline.create_topics()
    with pipeline.admin() as admin:

        def grant(operation, resource):
            pattern = ResourcePattern(ResourceType[resource], group, ACLResourcePatternType.PREFIXED)
            acl = ACL(f"User:{LIMITED_USER}", "*", ACLOperation[operation], ACLPermissionType.ALLOW, pattern)
            admin.create_acls([acl])

        def expect(*subjects):
            wait_for(lambda: [subject for subject, _ in problems(pipeline)] == list(subjects), f"just {subjects}", 30)

        pipeline.configure(kafka=apache_kafka.secured_settings("PLAIN", LIMITED_USER) | {"delivery": "exactly_once"})
        unwritable = ["topics.output", "topics.dead_letter", "topics.models"]
        expect("topics.input", *unwritable, "group", "group", "transactions")
        for operation, resource in [("READ", "TOPIC"), ("READ", "GROUP"), ("WRITE", "TRANSACTIONAL_ID")]:
            grant(operation, resource)
        expect(*([] if topics_exist else ["topics.input"]), *unwritable)
        assert ("Grant our Kafka user write" if topics_exist else "may not create") in problems(pipeline)[-1][1]
        grant("WRITE" if topics_exist else "CREATE", "TOPIC")
        expect()
