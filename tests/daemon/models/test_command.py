"""`geoloc models`, beside a running locator."""

import json

import pytest
from geolocd.models.log import ModelLog

from geoloc.models import model_file
from tests.support.daemon import tweets, wait_for
from tests.support.model_topic import make_current, put


@pytest.fixture
def models(embedded_pipeline):
    embedded_pipeline.create_topics()
    with ModelLog(embedded_pipeline.settings) as models:
        yield models


def test_an_operator_lists_rolls_back_and_publishes(embedded_pipeline, models, trained, tmp_path):
    def run(*arguments):
        done = embedded_pipeline.command("models", *arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def answers_with(model, seed):
        wait_for(lambda: daemon.metric("geoloc_model_info", model=model.id), f"{model.id} to be served")
        embedded_pipeline.produce(tweets(1, seed=seed).values(), partition=0)
        assert max(embedded_pipeline.records(seed), key=lambda record: record["id"])["model"] == model.id

    old, new, offline = trained
    make_current(models, put(models, old, scores={"energy_km": 812.4, "mcae_km": 1650.0, "oc90": 0.884}))
    make_current(models, put(models, new))
    daemon = embedded_pipeline.start("--role", "locator")
    window = "2024-01-01T00:00:00Z", "2024-01-01T00:02:59Z"
    rows = [line.split() for line in run().splitlines()]
    assert rows[1] == [old.id, "replaced", "scheduled", *window, "180", "812", "1650", "0.88"]
    assert rows[2][:2] == [new.id, "current"]
    assert json.loads(run("show", old.id[-6:]))["training_window"] == {"start": window[0], "end": window[1]}

    run("pin", old.id)
    answers_with(old, seed=1)
    model_file.save(offline, tmp_path / "offline.geoloc")
    assert run("publish", tmp_path / "offline.geoloc") == f"{offline.id}\n"
    assert [json.loads(line)["status"] for line in run("--json").splitlines()] == ["pinned", "behind pin", "unused"]
    assert "until you unpin it" in run("promote", offline.id)
    run("unpin")
    answers_with(offline, seed=2)


def test_a_mistake_gets_one_line_and_changes_nothing(embedded_pipeline, models, trained, tmp_path):
    damaged = put(models, trained[0], b"no model")
    (tmp_path / "notes.txt").write_text("no model")
    mistakes = {
        ("show", "nonesuch"): "Take an id from `geoloc models list`",
        ("pin", damaged.model_id): "is not a geoloc model",
        ("publish", tmp_path / "notes.txt"): "is not a geoloc model",
    }
    for arguments, words in mistakes.items():
        done = embedded_pipeline.command("models", *arguments)
        assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
        assert words in done.stderr
    assert (models.sync().choices, len(models.catalog.listings)) == ([], 1)
