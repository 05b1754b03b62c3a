import json
import struct
from hashlib import sha256
from pathlib import Path

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import geoloc
from geoloc import GeolocError, Post
from geoloc.estimators.gate.steps import features
from geoloc.estimators.gate.steps.candidates import CandidateSelector
from geoloc.estimators.gate.steps.tokens import read_words
from geoloc.models import model_file
from geoloc.places.places import Places
from geoloc.text.keys import KeyTable
from geoloc.text.tokens import Texts

SAMPLES = Path(__file__).parent / "samples"
STORED = json.loads((SAMPLES / "models.json").read_text())
SMALL = (SAMPLES / "v1-gmm-err-sae4.model").read_bytes()
PREAMBLE_BYTES = 48


@pytest.mark.parametrize("name", STORED)
def test_a_stored_model_opens_whole_and_answers_as_it_did(name):
    """Never write these files again: users have files like them."""
    model, expected = geoloc.load(SAMPLES / name), STORED[name]
    assert (model.id, model.training_posts) == (expected["id"], expected["training_posts"])
    assert model.has_seen([expected["seen_user"], "a stranger"]).tolist() == [True, False]
    for location, (lon, lat, area_km2) in expected["answers"].items():
        [record] = model.locate([Post(location=location, language="en")])
        assert (record.point.lon, record.point.lat) == pytest.approx((lon, lat), abs=0.01)
        assert record.regions[0].area_km2 == pytest.approx(area_km2, rel=0.15)


@pytest.mark.parametrize("name", STORED)
def test_a_model_that_is_saved_again_keeps_its_id_and_its_answers(name):
    model, posts = geoloc.load(SAMPLES / name), [Post(location=location) for location in STORED[name]["answers"]]
    again = model_file.from_bytes(model_file.to_bytes(model))
    assert (again.id, again.locate(posts)) == (STORED[name]["id"], model.locate(posts))


def places_with(name, like):
    """Today's places, and one more name, which means what another does."""
    places = Places()
    names = places.names
    key, known = (read_words(Texts.of([Post(location=each)], ["lo"]), 1).ngrams.keys[:1] for each in (name, like))
    [row] = names.table.find(known)
    first = names.offsets[row]
    columns = ("places", "zones", "kinds", "log_populations", "log_shares")
    places.names = names._replace(
        table=KeyTable.of(np.append(names.table.keys, key)),
        offsets=np.append(names.offsets, names.offsets[-1] + 1),
        **{column: np.append(getattr(names, column), getattr(names, column)[first]) for column in columns},
    )
    places.names_edition += 1
    return places


@pytest.mark.parametrize("name", [name for name in STORED if "gate" in name])
def test_older_models_answer_after_a_feature_and_a_place_are_added(name, monkeypatch):
    posts = [Post(location=location, language="en") for location in STORED[name]["answers"]]
    posts.append(Post(**dict.fromkeys(("text", "description", "location", "time_zone"), "Quuxhavnborough")))
    before, fill = geoloc.load(SAMPLES / name).estimate(posts), CandidateSelector.fill

    def fill_one_more(selector, matches, rows, out):
        fill(selector, matches, rows, out)
        out.features[..., -1] = np.arange(out.features.shape[1])

    monkeypatch.setattr(features, "FEATURE_NAMES", (*features.FEATURE_NAMES, "made_up"))
    monkeypatch.setattr(CandidateSelector, "fill", fill_one_more)
    model = model_file.from_bytes((SAMPLES / name).read_bytes(), places=places_with("Quuxhavnborough", "Reykjavik"))
    after = model.estimate(posts)
    assert model.id == STORED[name]["id"] and model.estimator.description().features[-1] == "made_up"
    assert after.points[:-1] == pytest.approx(before.points[:-1], abs=1e-3)

    def share_in_iceland(estimates):
        last = estimates.mixtures.take([len(posts) - 1])
        return last.weights[np.abs(last.means - [-21.9, 64.1]).max(axis=1) < 1].sum()

    assert share_in_iceland(after) > 0.01 > share_in_iceland(before)


@pytest.mark.parametrize(
    ("change", "lack"),
    [
        ({"features": ("from_the_future", *features.FEATURE_NAMES[1:])}, "feature 'from_the_future'"),
        ({"constants": {"from_the_future": 1}}, "constant 'from_the_future'"),
        ({"tokenizer": "folding-99"}, "tokenizer 'folding-99'"),
        ({"cells_edition": 99}, "edition 99 of the atlas"),
    ],
)
def test_a_model_that_needs_a_later_release_says_what_it_needs(change, lack):
    model = geoloc.load(SAMPLES / "v1-gmm-gate.model")
    later = msgspec.structs.replace(model.estimator.description(), **change)
    model.estimator.description = lambda: later
    with pytest.raises(GeolocError, match=f"{lack}.*upgrade"):
        model_file.from_bytes(model_file.to_bytes(model))


def test_every_format_version_has_a_sample():
    assert {name.split("-")[0] for name in STORED} == {f"v{n + 1}" for n in range(model_file.FORMAT_VERSION)}


@given(st.integers(0, len(SMALL) - 1), st.integers(1, 255))
def test_any_changed_byte_and_any_cut_is_refused(at, flip):
    for data in SMALL[:at], SMALL[:at] + bytes([SMALL[at] ^ flip]) + SMALL[at + 1 :]:
        with pytest.raises(GeolocError):
            model_file.from_bytes(data)


@pytest.mark.parametrize("name", STORED)
@given(st.floats(0, 1, exclude_max=True), st.binary(min_size=1, max_size=8))
def test_damage_under_a_right_checksum_is_refused_or_harmless(name, place, junk):
    data = (SAMPLES / name).read_bytes()
    body = bytearray(data[PREAMBLE_BYTES:])
    at = int(place**3 * (len(body) - 8))
    body[at : at + len(junk)] = junk
    try:
        model = model_file.from_bytes(data[:16] + sha256(body).digest() + body)
    except GeolocError as error:
        assert "damaged" in str(error) or "upgrade" in str(error)
    else:
        assert len(model.locate([Post(location="London", language="en")])) == 1


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "not a geoloc model"),
        (b"\x80\x04pickle", "not a geoloc model"),
        (SMALL[:-1], "cut short or changed"),
        (SMALL[:8] + struct.pack("<I", 99) + SMALL[12:], "format version 99.*upgrade"),
    ],
    ids=["empty", "other", "cut", "newer"],
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, data, cause):
    (tmp_path / "bad.model").write_bytes(data)
    with pytest.raises(GeolocError, match=f"bad.model.*{cause}"):
        geoloc.load(tmp_path / "bad.model")


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.model").open("wb") as file:
        file.write(SMALL)
        file.truncate(1 << 40)
    with pytest.raises(GeolocError, match="over the limit"):
        geoloc.load(tmp_path / "huge.model")


def test_a_failed_save_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "old.model").write_bytes(b"old")
    monkeypatch.setattr("os.fsync", fail)
    with pytest.raises(GeolocError, match="No space left"):
        geoloc.save(model_file.from_bytes(SMALL), tmp_path / "old.model")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]
