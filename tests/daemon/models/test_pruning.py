import random

import pytest
from geolocd.models import choosing
from geolocd.models.log import ModelLog
from geolocd.models.pruning import ORPHAN_AGE_MS, prune, warn_unless_compacted

from geoloc.errors import GeolocError
from tests.support.daemon import wait_for
from tests.support.model_topic import make_current


def content(number):
    return random.Random(number).randbytes(20_000)


def add(models, number, **more):
    facts = {"kind": "scheduled", "algorithm": "gmm-one", "tweets": 1, "training_span": (number, number + 1)} | more
    return choosing.publish(models, content(number), number, model_id=f"m{number}", **facts)


def pruned(models, keep, now_ms=0):
    models.sync()
    prune(models, keep, now_ms)
    return sorted(models.sync().listings)


def test_old_models_go_but_never_the_current_the_pinned_or_one_that_has_steps_ahead(models):
    choosing.pin(models, make_current(models, add(models, 1)))
    make_current(models, add(models, 2))
    make_current(models, add(models, 3, test_span=(4, 5)))
    make_current(models, add(models, 4))
    add(models, 5)
    for number in (6, 7, 8):
        add(models, number, refusal="worse")
    assert pruned(models, keep=2) == ["m1", "m3", "m4", "m5", "m7", "m8"]
    catalog = models.catalog
    assert (len(catalog.chunks), len(catalog.promotions)) == (6, 3)
    assert (models.download(catalog.pin), models.download(catalog.current)) == (content(1), content(4))


def test_chunks_that_nothing_names_go_once_nobody_can_still_be_publishing_them(models):
    blob = models.upload(content(1))
    (place,) = models.sync().chunks.values()
    pruned(models, 1, place.written_ms + ORPHAN_AGE_MS - 1)
    assert models.catalog.offsets(blob)
    pruned(models, 1, place.written_ms + ORPHAN_AGE_MS + 1)
    assert not models.catalog.chunks


def test_a_pin_that_races_with_pruning_either_holds_or_fails_cleanly(models, pipeline):
    first, second, _ = (make_current(models, add(models, number)) for number in (1, 2, 3))
    with ModelLog(pipeline.settings) as operator:
        choosing.pin(operator, first)
        prune(models, 1, 0)  # It has not seen the pin yet.
        assert sorted(models.sync().listings) == ["m1", "m3"]
        with pytest.raises(GeolocError, match="removed just now"):
            choosing.pin(operator, second)
    assert models.download(models.sync().pin) == content(1)


def test_kafka_frees_the_space_and_a_late_reader_still_finds_what_is_chosen(kafka_pipeline):
    kafka_pipeline.configure_topic("models", {"segment.ms": "1"})
    with ModelLog(kafka_pipeline.settings) as models:
        choosing.pin(models, add(models, 0))
        for number in range(1, 13):
            make_current(models, add(models, number))
            pruned(models, keep=2)

    def models_on_disk():
        return sum(len(message.value or b"") for message in kafka_pipeline.messages("models")) // len(content(0))

    wait_for(lambda: models_on_disk() <= 5, "compaction")
    with ModelLog(kafka_pipeline.settings) as late:
        catalog = late.sync()
        assert (late.download(catalog.pin), late.download(catalog.current)) == (content(0), content(12))


@pytest.mark.parametrize("policy", ["compact", "delete"])
def test_a_topic_that_drops_records_by_age_is_warned_of(kafka_pipeline, policy, caplog):
    kafka_pipeline.configure_topic("models", {"cleanup.policy": policy})
    warn_unless_compacted(kafka_pipeline.settings)
    assert ("Set it to compact" in caplog.text) == (policy == "delete")
