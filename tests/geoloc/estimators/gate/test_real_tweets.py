"""The promises of docs/accuracy.md, on real tweets."""

import numpy as np
import pytest

import geoloc
from geoloc.evaluation.hidden_home import hidden_home_posts
from geoloc.evaluation.summary import evaluate
from geoloc.models.users import first_per_user
from tools.named_places import misses, read_cases

LEVELS = (np.arange(1, 10) / 10).tolist()


@pytest.fixture(scope="module")
def world(real_data):
    return [first_per_user(geoloc.read_posts(real_data / f"world-2020-{part}.jsonl.gz")) for part in ("train", "test")]


def test_the_gate_finds_the_city_and_means_its_coverage(world, real_data):
    model = geoloc.train(world[0])
    assert len(misses(model, read_cases(real_data / "reported" / "places.jsonl"))) <= 2
    scores = evaluate(model, world[1], coverages=LEVELS)
    assert scores["success_rate"] == 1
    assert scores["energy_km"] <= 695 and scores["median_sae_km"] <= 24.8 and scores["within_161_km"] >= 0.68
    assert [scores[f"oc{100 * level:g}"] for level in LEVELS] == pytest.approx(LEVELS, abs=0.02)


def test_the_gazetteer_is_useful_and_honest(world):
    scores = evaluate(geoloc.load("gazetteer"), world[1])
    assert scores["within_161_km"] >= 0.63 and 0.85 <= scores["oc90"] <= 0.95


def test_a_small_window_is_no_worse_than_the_alternatives(world):
    models = geoloc.train(world[0][:1000]), geoloc.train(world[0][:1000], "gmm-err-sae4"), geoloc.load("gazetteer")
    gate, *others = (evaluate(model, world[1])["energy_km"] for model in models)
    assert gate <= min(others)


def test_a_stream_with_hardly_a_geotag_gives_a_model_that_is_honest_about_it(real_data):
    stream = list(geoloc.read_posts(real_data / "sample-stream-2016.jsonl.gz"))
    training, test = ([post for post in stream if int(post.user_id) % 2 == half] for half in (0, 1))
    trained, untrained = (
        evaluate(model, hidden_home_posts(test)) for model in (geoloc.train(training), geoloc.load("gazetteer"))
    )
    assert 0.86 <= trained["oc90"] <= 0.94 and trained["energy_km"] < untrained["energy_km"]
