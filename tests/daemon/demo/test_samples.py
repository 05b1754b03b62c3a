import pytest
from geolocd.demo.samples import write_samples

import geoloc


def test_a_users_own_file_is_never_replaced(tmp_path):
    (tmp_path / "test.jsonl").write_text("mine")
    with pytest.raises(geoloc.GeolocError, match=r"test\.jsonl exists"):
        write_samples(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("test.jsonl", "mine")]


def test_an_interrupted_run_leaves_nothing_in_the_way_of_the_next(tmp_path, monkeypatch):
    def interrupt(posts):
        raise KeyboardInterrupt

    monkeypatch.setattr(geoloc, "train", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_samples(tmp_path)
    assert list(tmp_path.iterdir()) == []
