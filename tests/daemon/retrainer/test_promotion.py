"""Bad models, and training that dies."""

import os
import signal

import numpy as np
import pytest
from geolocd.models import choosing
from geolocd.retrainer.reference import is_clearly_worse
from geolocd.retrainer.sample import HELD_OUT_ONE_IN

from tests.support.rolling import FAR_AWAY, flooded, gauge, is_held_out, minutes, scheduled, span, windows


def statuses(catalog):
    return [catalog.status(listing) for listing in scheduled(catalog)]


def test_a_flood_of_false_geotags_is_refused_and_the_next_clean_window_is_promoted(retrainer, caplog):
    catalog = retrainer.feed([*minutes(0, 10), *flooded(10, 20), *minutes(20, 23)]).catalog
    good, poisoned = scheduled(catalog)
    assert statuses(catalog) == ["current", "refused"]
    assert poisoned.comparison.against == good.model_id
    assert retrainer.count("geoloc_promotions_total", "refused") == 1
    assert gauge("geoloc_reference_energy_meters", "candidate") > 2 * gauge("geoloc_reference_energy_meters", "current")
    assert f"geoloc models promote {poisoned.model_id}" in caplog.text

    catalog = retrainer.feed(minutes(23, 33)).catalog
    assert statuses(catalog) == ["replaced", "refused", "current"]
    assert scheduled(catalog)[2].comparison.users == poisoned.comparison.users == gauge("geoloc_reference_tweets")
    assert catalog.current.reference_spans == (span(0, 10), span(20, 30))


def test_an_operator_overrules_a_refusal_and_the_changed_stream_becomes_the_reference(retrainer):
    changed = [tweet | FAR_AWAY for tweet in minutes(10, 43)]
    catalog = retrainer.feed([*minutes(0, 10), *changed[:1380]]).catalog
    assert statuses(catalog) == ["current", "refused", "refused"]
    choosing.promote(retrainer.models, scheduled(catalog)[2])
    assert statuses(retrainer.settle().catalog) == ["replaced", "refused", "current"]
    catalog = retrainer.feed(changed[1380:]).catalog
    assert statuses(catalog)[3] == "current"
    assert scheduled(catalog)[3].comparison.users > 10


def test_a_model_that_is_damaged_while_it_waits_is_refused(embedded_pipeline, retrainer_on):
    retrainer = retrainer_on(embedded_pipeline, gap="5m").feed(minutes(0, 23))
    retrainer.models.write(scheduled(retrainer.catalog)[1].blob.chunk_keys()[0], b"rot")
    catalog = retrainer.feed(minutes(23, 28)).catalog
    assert statuses(catalog) == ["current", "refused"]
    assert "damaged" in scheduled(catalog)[1].refusal


def test_training_goes_on_behind_a_pin(retrainer):
    (first,) = scheduled(retrainer.feed(minutes(0, 13)).catalog)
    choosing.pin(retrainer.models, first)
    assert statuses(retrainer.feed(minutes(13, 23)).catalog) == ["pinned", "behind pin"]


def test_a_training_process_that_is_killed_leaves_the_current_model(retrainer, worker, monkeypatch, caplog):
    retrainer.feed(minutes(0, 13))
    submit = worker.submit

    def submit_and_kill(job, *arguments):
        if job == "train_model" and worker._running:
            os.kill(worker._running[0].pid, signal.SIGSTOP)  # Or it might finish first.
        submit(job, *arguments)
        if job == "train_model":
            worker._running[0].kill()  # As the kernel does when memory runs out.

    with monkeypatch.context() as patch:
        patch.setattr(worker, "submit", submit_and_kill)
        assert statuses(retrainer.feed(minutes(13, 23)).catalog) == ["current"]
    assert retrainer.count("geoloc_trainings_total", "failed") == 2
    assert "as when memory runs out" in caplog.text
    assert windows(retrainer.feed(minutes(23, 33)).catalog) == [span(0, 10), span(20, 30)]


def test_a_job_that_raises_is_reported_and_the_process_lives_on(worker, tmp_path):
    worker.submit("score_model", tmp_path, span(0, 10), b"no model", "salt")
    assert worker.outcome(wait_s=180).error.startswith("ModelFileError: ")
    assert worker._running[0].is_alive()


@pytest.mark.parametrize(
    ("factor", "noise_km", "worse"), [(0.5, 10, False), (1.1, 10, False), (1.5, 10, True), (1.5, 20_000, False)]
)
def test_clearly_worse_needs_a_wide_margin_and_more_than_chance(factor, noise_km, worse):
    current_km = np.linspace(500, 1500, 40)
    assert is_clearly_worse(factor * current_km + noise_km * np.resize([1, -1], 40), current_km) == worse


def test_a_small_share_of_users_is_held_out():
    assert np.mean([is_held_out(str(user)) for user in range(20_000)]) == pytest.approx(1 / HELD_OUT_ONE_IN, rel=0.1)
