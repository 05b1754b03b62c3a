import json
import shutil

import pytest

from geoloc.posts.files.reader import FileReader
from tests.support import wire


@pytest.fixture
def folder(tmp_path):
    retweet = wire.v2_tweet(id="2", referenced_tweets=[{"type": "retweeted", "id": "9"}], geo={"place_id": "p1"})
    page = wire.v2_page([wire.v2_tweet(referenced_tweets={}), retweet], [{"id": "9", "text": "Snow", "author_id": "7"}])
    (tmp_path / "flu").mkdir()
    (tmp_path / "flu/data_2.json").write_text(json.dumps(page["data"]))
    (tmp_path / "flu/users_2.json").write_text(json.dumps(page["includes"]))
    (tmp_path / "flu/query").write_text("flu\n2021-03-01T00:00:00Z\n2021-04-01T00:00:00Z\n")
    return tmp_path / "flu"


@pytest.mark.parametrize(
    "paths_of",
    [
        lambda folder: folder,
        lambda folder: folder / "data_2.json",
        lambda folder: sorted(folder.iterdir()),
        lambda folder: shutil.make_archive(folder, "zip", folder.parent, "flu"),
    ],
    ids=["folder", "one file", "each file", "zip"],
)
def test_academictwitters_profiles_are_joined(read_file, folder, paths_of):
    result = read_file(path=paths_of(folder))
    own, retweet = result.posts
    assert (own, result.remarks) == (wire.POST, [])
    assert (retweet.text, retweet.original_location, retweet.geotag) == ("Snow", "Oslo", wire.BOX)


def test_they_travel_to_a_topic_with_their_profiles(folder):
    assert [wire.read_one(value).location for value, _ in FileReader().messages(folder)] == ["Stockholm"] * 2


def test_missing_profiles_are_not_passed_over_in_silence(read_file, folder):
    (folder / "users_2.json").rename(folder / "users_3.json")
    result = read_file(path=folder)
    assert len(result.posts) == 2
    assert "get no profiles, as users_2.json is not beside it" in result.remarks[0]
    assert "the profiles for data_3.json" in result.remarks[1]
