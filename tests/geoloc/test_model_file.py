import json
import struct
from hashlib import sha256
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import geoloc
from geoloc import GeolocError, Post
from geoloc.models import model_file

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
        assert record.regions[0].area_km2 == pytest.approx(area_km2, rel=0.05)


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
