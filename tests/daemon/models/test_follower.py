import gc
import struct
import weakref
from contextlib import closing, contextmanager

from geolocd.models import choosing
from geolocd.models.follower import ModelFollower
from geolocd.telemetry import metrics

from geoloc.models import model_file
from tests.support.daemon import wait_for
from tests.support.model_topic import make_current, put


@contextmanager
def following(pipeline):
    with closing(ModelFollower(pipeline.settings)) as follower:
        follower.start()
        yield follower


def wait_until_served(follower, model):
    wait_for(lambda: (served := follower.current()) and served.id == model.id, f"{model.id} to be served")


def test_locators_follow_promotions_and_pins_and_a_late_one_gets_the_current_model(
    pipeline, models, trained, model_path
):
    pipeline.configure(model={"initial": model_path})
    with following(pipeline) as early:
        wait_until_served(early, model_file.load(model_path))
        first, _ = (make_current(models, put(models, model)) for model in trained[:2])
        put(models, trained[2])  # Published is not current.
        with following(pipeline) as late:
            assert wait_for(late.current).id == trained[1].id
            choosing.pin(models, first)
            for follower in early, late:
                wait_until_served(follower, trained[0])
            assert metrics.MODEL_PINNED.series()[()] == 1
            choosing.unpin(models)
            for follower in early, late:
                wait_until_served(follower, trained[1])
            assert metrics.MODEL_PINNED.series()[()] == 0


def test_a_replaced_model_is_let_go_and_the_initial_one_returns_when_the_topic_names_none(
    pipeline, models, trained, model_path
):
    pipeline.configure(model={"initial": model_path})
    with following(pipeline) as follower:
        initial = weakref.ref(wait_for(follower.current))
        choosing.pin(models, put(models, trained[0]))
        wait_until_served(follower, trained[0])
        wait_for(lambda: gc.collect() >= 0 and initial() is None, "the initial model to be freed")
        choosing.unpin(models)
        wait_until_served(follower, model_file.load(model_path))


def test_a_damaged_half_published_or_too_new_model_is_refused_and_the_current_one_stays(
    pipeline, models, trained, caplog
):
    good, bad, _ = trained
    data = model_file.to_bytes(bad)
    make_current(models, put(models, good))
    failures_before = metrics.MODEL_LOAD_FAILURES.series()[()]

    def refused(listing, words):
        models.sync()
        choosing.promote(models, listing)
        wait_for(lambda: words in caplog.text, words)
        assert follower.current() is served

    with following(pipeline) as follower:
        served = wait_for(follower.current)
        too_new = data[:8] + struct.pack("<I", model_file.FORMAT_VERSION + 1) + data[12:]
        refused(put(models, bad, too_new), "upgrade geolocd")
        refused(put(models, bad, data[:-1]), "cut short or changed")
        listing = put(models, bad)
        (chunk,) = listing.blob.chunk_keys()
        models.write(chunk, None)
        refused(listing, "it has 0 of its 1 chunks")
        models.write(chunk, data[::-1])
        refused(listing, "its checksum does not match")
        assert metrics.MODEL_LOAD_FAILURES.series()[()] == failures_before + 4

        with following(pipeline) as late:
            assert wait_for(late.current).id == good.id
        models.upload(data)
        wait_until_served(follower, bad)
