import bz2
import gzip
import io
import json
import lzma
import sys
import tarfile
import zipfile

import pytest
import zstandard

from geoloc import GeolocError, read_posts
from geoloc.posts.files.reader import FileReader
from geoloc.posts.messages import MessageReader
from tests.support import wire
from tests.support.wire import EXAMPLES, POST, TIME_MS

TEXTS = ["Söder {1}", 'a "}{" \\ b', "three\nlines\u2028here"]
TWEETS = [wire.v1(text=text) for text in TEXTS]
OBJECTS = [json.dumps(tweet, ensure_ascii=False) for tweet in TWEETS]
LINES = "".join(f"{line}\n" for line in OBJECTS)
PRETTY = [json.dumps(tweet, indent=2) for tweet in TWEETS]
PACKERS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress, "zstd": zstandard.compress}


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(name, content):
    file, member = io.BytesIO(), tarfile.TarInfo(name)
    member.size = len(content)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


SAVED = {
    "lines": LINES,
    **{name: LINES.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": LINES.replace("\n", "\r\n"),
    "cr": LINES.replace("\n", "\r"),
    "no last line end": LINES.rstrip(),
    "blank lines": "\n \n" + LINES.replace("\n", "\n\n"),
    "commas": LINES.replace("\n", ",\n"),
    "files with marks, joined": "".join(f"\ufeff{line}\n" for line in OBJECTS),
    "record separators": "".join(f"\x1e{line}\n" for line in OBJECTS),
    "encoded twice": "".join(json.dumps(line) + "\n" for line in OBJECTS),
    "array": json.dumps(TWEETS),
    "array by lines": "[\n" + ",\n".join(OBJECTS) + "\n]\n",
    "pretty array": json.dumps(TWEETS, indent=4),
    "arrays": f"{json.dumps(TWEETS[:2])}\n{json.dumps(TWEETS[2:])}\n",
    "pretty objects": "\n".join(PRETTY),
    "run together": "".join(OBJECTS),
    "run together on a line": "".join(OBJECTS) + "\n",
    "pretty page": json.dumps({"statuses": TWEETS}, indent=1),
    "archive": "window.YTD.tweets.part0 = " + json.dumps([{"tweet": tweet} for tweet in TWEETS], indent=2),
    **{name: pack(LINES.encode()) for name, pack in PACKERS.items()},
    **{f"{name}, joined": b"".join(pack(f"{o}\n".encode()) for o in OBJECTS) for name, pack in PACKERS.items()},
    "zip": zipped({"b.json": OBJECTS[2], "a/1.jsonl": "\n".join(OBJECTS[:2]), "__MACOSX/._a.json": "\0", "c.png": "x"}),
    "tar": tarred("day/00.json.bz2", bz2.compress(LINES.encode())),
    "packed utf-16": gzip.compress(LINES.encode("utf-16")),
}


@pytest.mark.parametrize("way", SAVED)
def test_json_saved_in_any_way_gives_the_same_posts(read_file, way):
    result = read_file(SAVED[way])
    assert (result.texts, result.remarks) == (TEXTS, [])


def test_json_in_a_code_page_is_read_with_a_warning(read_file):
    result = read_file(json.dumps(wire.v1(), ensure_ascii=False).encode("cp1252"))
    assert result.posts == [POST]
    assert "--encoding" in result.remarks[0]


@pytest.mark.parametrize("indent", [None, 1])
def test_an_array_longer_than_any_buffer_is_read(read_file, indent):
    texts = [f"{number} " + "]}" * 150 for number in range(2500)]
    assert read_file(json.dumps([{"text": text} for text in texts], indent=indent)).texts == texts


def test_standard_input_may_be_packed(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAVED["zip"])))
    assert [post.text for post in read_posts("-")] == TEXTS


def test_a_folder_is_read_in_order_and_what_holds_no_posts_is_named(read_file, tmp_path):
    (tmp_path / "in" / "b").mkdir(parents=True)
    files = {
        "a.csv": "text\nfirst\n",
        "b/1.jsonl": '{"text": "second"}',
        "notes.txt": "Remember",
        ".hidden.csv": "text\nx",
    }
    for name, content in files.items():
        (tmp_path / "in" / name).write_text(content)
    result = read_file(path="in")
    assert [(post.id, post.text) for post in result.posts] == [("1", "first"), ("2", "second")]
    assert "notes.txt" in result.remarks[0]
    assert result.summary == "Read 2 posts; also 1 skipped file."


def test_a_personal_archive_gives_only_its_tweets(read_file):
    script = "window.YTD.tweets.part0 = " + json.dumps([wire.archive()])
    archive = zipped({"data/tweets.js": script, "data/direct-messages.js": script, "Your archive.html": "<p>"})
    assert read_file(archive).posts == [EXAMPLES["archive"][1]]


@pytest.mark.parametrize("bad", ['{"id": 1, "text": "cut o', "Error 420: enhance your calm", '{"temperature": 21}'])
@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_bad_line_is_reported_and_the_rest_is_read(read_file, bad, place):
    result = read_file("\n".join([*OBJECTS[:place], bad, *OBJECTS[place:]]) + "\n")
    assert result.texts == TEXTS
    assert result.remarks[0].startswith(f"data:{place + 1}: skipped: ")
    assert result.summary == "Read 3 posts; also 1 bad line."


def test_a_broken_pretty_object_takes_no_other_with_it(read_file):
    result = read_file(f'{PRETTY[0]}\n{{\n  "text": "cut o\n{PRETTY[2]}')
    assert result.texts == [TEXTS[0], TEXTS[2]]
    assert result.remarks[0].startswith(f"data:{len(PRETTY[0].splitlines()) + 1}: skipped: ")


def test_many_bad_lines_are_counted_but_not_all_shown(read_file):
    result = read_file(LINES + '{"a": 1}\n' * 100 + '{"limit": {}}\n')
    assert len(result.remarks) == 21
    assert result.summary == "Read 3 posts; also 1 notice, 100 bad lines."


@pytest.mark.parametrize("way", ["lines", "array", "pretty array", "run together"])
def test_json_that_is_cut_off_is_reported(read_file, way):
    result = read_file(SAVED[way][:-60])
    assert (result.texts, result.summary) == (TEXTS[:2], "Read 2 posts; also 1 bad line.")


@pytest.mark.parametrize("end", ["", ",\n"])
def test_an_array_that_is_cut_off_between_its_posts_is_reported(read_file, end):
    result = read_file("[\n" + ",\n".join(OBJECTS) + end)
    assert (result.texts, result.summary) == (TEXTS, "Read 3 posts; also 1 cut-off or damaged file.")


@pytest.mark.parametrize("packer", PACKERS)
def test_a_packed_file_that_is_cut_off_gives_what_it_has(read_file, packer):
    pack = PACKERS[packer]
    result = read_file(pack(LINES.encode()) + pack(LINES.encode())[:20])
    assert (result.texts, result.summary) == (TEXTS, "Read 3 posts; also 1 cut-off or damaged file.")
    assert result.remarks[0].startswith("data: cut off or damaged")


@pytest.mark.parametrize("content", ["", " \n", "[]", "id,text\n"])
def test_an_empty_file_has_no_posts(read_file, content):
    assert read_file(content).summary == "Read 0 posts."


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "no such file"),
        (b"PAR1\0\0", "Parquet file is cut off"),
        (b"\x89PNG\0\0", "binary data"),
        (zipped({"[Content_Types].xml": ""}), "Save the sheet as CSV"),
        (SAVED["zip"][:-30], "cut off"),
        ("Dear diary\n", "Add a header"),
        ('{"temperature": 21}\n', "nothing in the input could be read"),
    ],
    ids=["missing", "parquet", "image", "workbook", "cut zip", "prose", "other json"],
)
def test_a_file_that_cannot_be_read_is_refused_with_its_cause(read_file, content, words):
    with pytest.raises(GeolocError, match=words):
        read_file(content)


@pytest.mark.parametrize(
    "option", [{"encoding": "klingon"}, {"encoding": "zip"}, {"date_order": "dmy"}, {"columns": {"txet": "a"}}]
)
def test_a_wrong_option_is_refused_at_once(option):
    with pytest.raises(GeolocError, match="Use "):
        read_posts("-", **option)


def test_what_is_published_reads_as_the_file_does(tmp_path):
    (tmp_path / "a.jsonl").write_text(f"{OBJECTS[0]}\nbroken\n", encoding="utf-8")
    (tmp_path / "b.csv").write_text("text,lat,lon\nA &amp;amp; B,59.33,18.07\n")
    first, broken, (row, _) = FileReader().messages(tmp_path)
    assert (first, broken) == ((OBJECTS[0].encode(), TIME_MS), (b"broken", None))
    assert MessageReader().read(row) == list(read_posts(tmp_path))[1:]
