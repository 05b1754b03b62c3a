from pathlib import Path

import pytest
from geolocd.collect import cursor
from geolocd.collect.cursor import CursorFile, Position, claimed_cursor

from geoloc import GeolocError

STORED = Path(__file__).with_name("cursor-v1.json")
URL = "ws://127.0.0.1:6008/subscribe"


def test_a_stored_cursor_opens_and_is_wound_back_for_another_server():
    assert CursorFile(STORED, URL).load() == Position(1725911162329308, (7,))
    assert CursorFile(STORED, "ws://127.0.0.1:6009").load() == Position(1725911152329308)


@pytest.mark.parametrize(("content", "words"), [("", "damaged"), ('{"version": 2}', "later release")])
def test_a_cursor_that_cannot_be_read_is_never_taken_for_none(tmp_path, content, words):
    (tmp_path / "cursor").write_text(content)
    with pytest.raises(GeolocError, match=words):
        CursorFile(tmp_path / "cursor", URL).load()


def test_two_collectors_cannot_share_a_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cursor, "WAIT_S", 0)
    with claimed_cursor(tmp_path, URL), pytest.raises(GeolocError, match="Another"), claimed_cursor(tmp_path, URL):
        pass
