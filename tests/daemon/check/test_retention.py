from geolocd.check.retention import check_retention
from geolocd.kafka.clients import open_admin


def test_a_topic_that_is_kept_for_less_than_a_standby_needs_gets_a_note(kafka_pipeline):
    def notes(**settings):
        with open_admin(kafka_pipeline.configure(**settings).settings) as admin:
            return [each.text for each in check_retention(kafka_pipeline.settings, admin)]

    kafka_pipeline.create_topics()
    assert notes() == []
    (note,) = notes(model={"algorithm": "gmm-gate"})
    assert "is 7 days" in note and "need 92 days" in note and "schedule.reach_back" in note
    assert notes(schedule={"reach_back": "5d"}) == []
