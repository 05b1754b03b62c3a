"""Excel, Parquet and pandas' JSON."""

import gzip
import io
import json
import sys
import zipfile
from datetime import UTC, date, datetime, time
from pathlib import Path

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from geoloc import GeolocError, Post
from geoloc.posts import limits
from tests.support import wire
from tests.support.wire import ID, TIME_MS

MOMENT = datetime(2021, 3, 14, 15, 9, 26)
DAY_NUMBER = 44269 + (15 * 3600 + 9 * 60 + 26) / 86400
HEADER = ["id", "created_at", "text", "user_location"]
POST = Post(id="7", text="Hej", location="Umeå", created_at_ms=TIME_MS)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def with_sheet_changed(content, change):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith("sheet2.xml") else old.read(name))
    return file.getvalue()


def parquet(rows, **options):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(rows) if isinstance(rows, list) else rows, file, **options)
    return file.getvalue()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_workbook_as_people_save_it(read_file, pack):
    content = workbook(
        Notes=[["Description"], ["Collected in March"]],
        March=[["Flu posts"], [], [None, *HEADER], [None, 7, MOMENT, "Hej", "Umeå"], [], [None, *HEADER]],
        April=[HEADER[::-1], ["Umeå", "Hej", DAY_NUMBER, 7.0, "a remark beside the table"]],
        May=[["id", "date", "time", "text", "location"], [7, date(2021, 3, 14), time(15, 9, 26), "Hej", "Umeå"]],
        June=[["id", "date", "time", "text", "location"], [7, 44269, DAY_NUMBER % 1, "Hej", "Umeå"]],
    )
    result = read_file(pack(content))
    assert result.posts == [POST] * 4
    assert result.remarks == ["Skipped data[Notes]: this sheet has no header of posts."]


def test_the_older_kind_of_workbook(read_file):
    assert read_file(path=Path(__file__).with_name("posts.xls")).posts == [POST]


def test_an_id_stored_as_a_number_keeps_its_digits_or_says_that_it_has_not(read_file):
    content = workbook(
        A=[["id", "text", "url"], [555, "a"], [float(ID), "b"], [float(ID), "c", f"https://x.com/k/status/{ID}"]]
    )
    result = read_file(with_sheet_changed(content, lambda xml: xml.replace(b">555<", f">{ID}<".encode())))
    assert [post.id for post in result.posts] == [ID, "1.234567890123457e+18", ID]
    assert result.remarks[0].startswith("data[A]:3: the id 1.234567890123457e+18 has lost digits")


def test_a_sheet_that_states_too_small_a_size_is_read_whole(read_file):
    content = workbook(A=[HEADER, [7, MOMENT, "Hej", "Umeå"]])
    assert read_file(with_sheet_changed(content, lambda xml: xml.replace(b"A1:D2", b"A1:A1"))).posts == [POST]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda xml: xml + b" " * limits.FREELY_UNPACKED_BYTES, "500 times its size"),
        (lambda xml: xml.replace(b'<row r="2"', b'<row r="2000000000"'), "limit of 1,048,576 rows"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "no workbook that can be read"),
        (lambda xml: xml.replace(b">text<", b">txet<").replace(b"<v>0</v>", b"<v>1</v>"), "--column text=NAME"),
    ],
)
def test_a_workbook_past_a_limit_or_without_posts_is_refused(read_file, change, words):
    with pytest.raises(GeolocError, match=words):
        read_file(with_sheet_changed(workbook(A=[["text"], ["Hej"]]), change))


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_parquet_with_typed_and_nested_columns(read_file, pack):
    table = pyarrow.table(
        {
            "id": [int(ID), None],
            "created_at": pyarrow.array([TIME_MS * 10**6 + 1, None], pyarrow.timestamp("ns", "Europe/Stockholm")),
            "text": pyarrow.array(["Hej", "Då"]).dictionary_encode(),
            "user": [{"id": 42, "location": "Umeå", "created_at": MOMENT.replace(tzinfo=UTC)}, None],
            "lat": [59.33, float("nan")],
            "lon": [18.07, float("nan")],
        }
    )
    result = read_file(pack(parquet(table, row_group_size=1)))
    first = Post(id=ID, text="Hej", location="Umeå", user_id="42", created_at_ms=TIME_MS, geotag=wire.STOCKHOLM)
    assert (result.posts, result.remarks) == ([first, Post(id="2", text="Då")], [])


@pytest.mark.parametrize("name", ["v1", "mastodon", "bluesky", "x web", "debezium"])
def test_parquet_of_whole_messages(read_file, name):
    message, post = wire.EXAMPLES[name]
    assert read_file(parquet([message])).posts == [post]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: parquet([{"text": "a"}])[:-20], "cut off"),
        (lambda: parquet([{"words": "a"}]), "--column text=NAME"),
        (lambda: parquet(repeated("a" * 90_000, 2000), compression="zstd", store_schema=False), "500 times its size"),
    ],
)
def test_parquet_that_cannot_be_read_is_refused(read_file, make, words):
    with pytest.raises(GeolocError, match=words):
        read_file(make())


def repeated(text, count):
    return pyarrow.table({"text": pyarrow.DictionaryArray.from_arrays([0] * count, [text])})


def test_a_missing_extra_gives_the_install_command(read_file, monkeypatch):
    contents = workbook(A=[HEADER]), parquet([{"text": "a"}])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    for content in contents:
        with pytest.raises(GeolocError, match=r'pip install "geolocd\[tables\]"'):
            read_file(content)


ORIENTS = {
    "columns": lambda rows: {name: {str(at): row[name] for at, row in enumerate(rows)} for name in rows[0]},
    "index": lambda rows: {str(at): row for at, row in enumerate(rows)},
    "split": lambda rows: {"columns": list(rows[0]), "index": [], "data": [list(row.values()) for row in rows]},
    "table": lambda rows: {"schema": {"fields": [{"name": name} for name in rows[0]]}, "data": rows},
    "named index": lambda rows: {name: {f"r{at}": row[name] for at, row in enumerate(rows)} for name in rows[0]},
}


@pytest.mark.parametrize("orient", ORIENTS)
@pytest.mark.parametrize("row", [wire.flat(), wire.v1()], ids=["flat", "nested"])
def test_each_orient_of_pandas(read_file, orient, row):
    frame = ORIENTS[orient]([row, row])
    assert read_file(json.dumps(frame)).posts == wire.read(frame) == [wire.POST] * 2


def test_a_frame_in_a_file_may_hold_more_than_a_message(read_file):
    rows = [{"text": "a"}] * (limits.MAX_POSTS_PER_MESSAGE + 1)
    assert len(read_file(json.dumps(ORIENTS["columns"](rows))).posts) == len(rows)


def test_a_frames_index_may_be_its_ids(read_file):
    assert read_file(json.dumps({"text": {ID: "Hej"}})).posts == [Post(id=ID, text="Hej")]


def test_rows_without_names_are_refused_with_a_remedy(read_file):
    with pytest.raises(GeolocError, match='orient="records"'):
        read_file('[[7,"Hej"]]')


def test_a_damaged_parquet_index_never_ends_the_process(read_file):
    content = parquet([{"id": 7, "text": "Hej"}], store_schema=False)
    outcomes = set()
    for at in range(4, len(content)):
        try:
            outcomes.add(len(read_file(content[:at] + b"\0" + content[at + 1 :]).posts))
        except GeolocError:
            outcomes.add("refused")
    assert {1, "refused"} <= outcomes
