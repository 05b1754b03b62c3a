import csv
import io
import json
import os
import select
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pyarrow.parquet
import pytest
import shapely
from geolocd.cli import main
from geolocd.demo.synthetic import encode, synthetic_tweets
from geolocd.offline import workers as locate_workers
from geolocd.offline.outputs import JsonLines

import geoloc
from geoloc.posts.files.parts import Part
from geoloc.posts.layout import Layout
from geoloc.posts.messages import MessageReader
from geoloc.posts.report import Report

TWEETS = [encode(tweet) for tweet in synthetic_tweets(2500)]
POSTS = [MessageReader().read(tweet)[0] for tweet in TWEETS]
HOME = Counter(post.location for post in POSTS if post.location).most_common(1)[0][0]
WORLD = {"type": "Polygon", "coordinates": [[[-180, -90], [180, -90], [180, 90], [-180, 90], [-180, -90]]]}
on_two_cores = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="worker processes need Linux and two cores"
)


@pytest.fixture(scope="module")
def model_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("locate") / "model.geoloc"
    geoloc.save(geoloc.train(POSTS[:600], "gmm-err-sae4"), path)
    return path


@pytest.fixture
def locate(model_path, tmp_path, monkeypatch, capsys):
    """Runs the command in this process, on files given as `{name: text}`. Gives its status, output and remarks."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(locate_workers, "usable_cores", lambda: 1)

    def run(files, *flags):
        for name, text in files.items():
            Path(name).write_text(text, encoding="utf-8")
        monkeypatch.setattr(sys, "argv", ["geoloc", "locate", "--model", str(model_path), *flags, *files])
        with pytest.raises(SystemExit) as done:
            main()
        return done.value.code, *capsys.readouterr()

    return run


def start(model_path, *arguments, **streams):
    command = [sys.executable, "-m", "geolocd", "locate", "--model", model_path, *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **streams)


def table(*rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def rows_of(output):
    return list(csv.DictReader(io.StringIO(output, newline="")))


def test_the_command_gives_the_librarys_records_in_order_on_all_cores(model_path):
    # Lines that give no post put out the guess by which workers number the posts that have no id.
    unnamed = [json.dumps({"text": post.text, "location": post.location}).encode() for post in POSTS]
    lines = [*TWEETS[:1200], b"broken", b'{"limit": {}}', *TWEETS[1200:], *unnamed]
    process = start(model_path, "-", stdin=subprocess.PIPE)
    output, remarks = process.communicate(b"\n".join(lines), timeout=600)
    records = [geoloc.Record.decode(line) for line in output.splitlines()]
    assert records[:2500] == geoloc.load(model_path).locate(POSTS)
    assert [record.id for record in records[2500:]] == [str(number) for number in range(2501, 5001)]
    bad_line, summary = remarks.decode().splitlines()
    assert bad_line.startswith("standard input:1201: skipped: ")
    assert (process.returncode, summary) == (0, "Read 5,000 posts; also 1 notice, 1 bad line.")


def test_a_closed_pipe_ends_the_command_quietly(model_path, tmp_path):
    (tmp_path / "tweets").write_bytes(b"\n".join(TWEETS * 3))
    with start(model_path, tmp_path / "tweets") as process:
        assert json.loads(process.stdout.readline())["id"] == POSTS[0].id
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@on_two_cores
@pytest.mark.parametrize("victim", ["parent", "worker"])
def test_no_process_is_left_when_one_is_killed(model_path, tmp_path, victim):
    (tmp_path / "tweets").write_bytes(b"\n".join(TWEETS * 12))
    with start(model_path, tmp_path / "tweets") as process:
        process.stdout.readline()
        workers = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        assert len(workers) >= 2
        os.kill(process.pid if victim == "parent" else int(workers[0]), signal.SIGKILL)
        _, remarks = process.communicate(timeout=120)  # Every worker holds these pipes open while it lives.
    if victim == "worker":
        assert (process.returncode, remarks.count(b"\n")) == (1, 1)
        assert b"a worker was killed" in remarks


def test_only_a_few_parts_are_read_ahead(monkeypatch):
    monkeypatch.setattr(locate_workers, "usable_cores", lambda: 2)
    monkeypatch.setattr(sys, "platform", "darwin")  # Threads, as the test's own process must not fork.
    parts = iter([Part(Layout("a", {}, None), [(1, TWEETS[0])])] * 100)
    with locate_workers.Workers(lambda rows, output: next(rows).post.id.encode()) as workers:
        assert next(workers.render(parts, JsonLines([], []), Report())) == POSTS[0].id.encode()
    assert len(list(parts)) > 90


def test_odd_characters_give_a_record_in_valid_utf8(locate):
    _, output, _ = locate({"a": json.dumps({"id": "\ud83d", "text": "\ud83d \0 \u200f", "location": HOME})})
    record = json.loads(output.encode())
    assert (record["id"], record["status"]) == ("\ufffd", "located")


def test_csv_keeps_the_users_columns_beside_the_results(locate):
    files = {"a.csv": table(["Åsikt", "Text", "Location", "Lon"], ["x,\ny", "", HOME, "-46.5"], ["", "qqq", "", ""])}
    record = json.loads(locate(files)[1].splitlines()[0])
    status, output, _ = locate(files, "--format", "csv")
    located, unknown = rows_of(output)
    assert status == 0
    assert dict(list(located.items())[:13]) == {
        "Åsikt": "x,\ny",
        "Text": "",
        "Location": HOME,
        "Lon": "-46.5",
        "geoloc_status": "located",
        "geoloc_model": record["model"],
        "geoloc_lon": str(record["point"]["lon"]),
        "geoloc_lat": str(record["point"]["lat"]),
        "geoloc_area50_km2": str(record["regions"][0]["area_km2"]),
        "geoloc_area90_km2": str(record["regions"][1]["area_km2"]),
        "geoloc_country": record["countries"][0]["code"],
        "geoloc_country_probability": str(record["countries"][0]["probability"]),
        "geoloc_city": record["city"]["name"],
    }
    assert (unknown["geoloc_status"], unknown["geoloc_lon"]) == ("no_evidence", "")


def test_named_places_come_after_the_released_columns(locate, tmp_path):
    (tmp_path / "world.geojson").write_text(json.dumps(WORLD))
    files = {"a.csv": table(["text", "location"], ["hi", "Houston, TX"], ["qqq", ""])}
    flags = "--model", "gazetteer", "--region", f"world={tmp_path / 'world.geojson'}"
    record = json.loads(locate(files, *flags)[1].splitlines()[0])
    located, unknown = rows_of(locate(files, *flags, "--format", "csv")[1])
    place, state, county = record["place"], record["subdivisions"][0], record["counties"][0]
    assert list(located.items())[-10:] == [
        ("geoloc_p_world", "1.0"),
        ("geoloc_place", place["name"]),
        ("geoloc_place_level", place["level"]),
        ("geoloc_place_probability", str(place["probability"])),
        ("geoloc_subdivision", "US-TX"),
        ("geoloc_subdivision_name", "Texas"),
        ("geoloc_subdivision_probability", str(state["probability"])),
        ("geoloc_county", "US.TX.201"),
        ("geoloc_county_name", "Harris County"),
        ("geoloc_county_probability", str(county["probability"])),
    ]
    assert unknown["geoloc_place"] == ""


def test_locating_our_own_csv_again_replaces_the_results(locate):
    _, once, _ = locate({"a.csv": table(["text", "location"], ["a", HOME])}, "--format", "csv")
    assert locate({"b.csv": once}, "--format", "csv") == (0, once, "Read 1 post.\n")


def test_csv_never_holds_a_formula(locate):
    formulas = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", "＝1"]
    rows = rows_of(locate({"a": "\n".join(json.dumps({"text": text}) for text in formulas)}, "--format", "csv")[1])
    assert [row["text"] for row in rows] == [f"'{text}" for text in formulas]
    (row,) = rows_of(locate({"b": table(["text", "=A1"], ["a", "=B1"])}, "--format", "csv")[1])
    assert row["'=A1"] == "'=B1"


def test_csv_matches_later_files_columns_by_name_and_names_those_that_it_drops(locate):
    files = {"a.csv": "id,text\n1,a\n", "b.csv": "text,extra,id\nb,x,2\n", "c.json": '{"id": 3, "text": "c"}'}
    _, output, remarks = locate(files, "--format", "csv")
    assert [(row["id"], row["text"]) for row in rows_of(output)] == [("1", "a"), ("2", "b"), ("3", "c")]
    assert "b.csv: columns that the first file lacks are left out: ['extra']" in remarks


def test_geojson_has_a_valid_region_for_each_coverage(locate):
    _, output, _ = locate({"a.csv": table(["text", "location"], ["", HOME], ["qqq", ""])}, "--format", "geojson")
    wide, narrow, unknown = json.loads(output)["features"]
    assert [(f["properties"]["id"], f["properties"]["coverage"]) for f in (wide, narrow)] == [("1", 0.9), ("1", 0.5)]
    outer, inner = (shapely.geometry.shape(feature["geometry"]) for feature in (wide, narrow))
    assert outer.geom_type == inner.geom_type == "MultiPolygon" and outer.is_valid and inner.is_valid
    assert outer.area > inner.area and outer.intersects(inner)
    assert (unknown["geometry"], unknown["properties"]["status"]) == (None, "no_evidence")


def test_no_posts_give_an_empty_document(locate):
    assert locate({"a": ""}) == (0, "", "Read 0 posts.\n")
    assert json.loads(locate({"a": ""}, "--format", "geojson")[1]) == {"type": "FeatureCollection", "features": []}
    assert locate({"a": ""}, "--format", "csv")[1].startswith("id,created_at,text,user_location,geoloc_status,")


def test_a_named_region_gets_its_probability(locate):
    Path("world.geojson").write_text(json.dumps(WORLD))
    files, flags = {"a.csv": table(["text", "location"], ["", HOME])}, ("--region", "earth=world.geojson")
    assert json.loads(locate(files, *flags)[1])["probabilities"] == {"earth": pytest.approx(1, abs=0.01)}
    (row,) = rows_of(locate(files, *flags, "--format", "csv")[1])
    assert float(row["geoloc_p_earth"]) == pytest.approx(1, abs=0.01)


def test_the_precision_floor_widens_the_geotag(locate):
    _, output, _ = locate({"a.csv": "text,lat,lon\na,59.33,18.07\n"}, "--precision-floor-km", "25")
    assert json.loads(output)["geotag"]["radius_km"] >= 25


def test_the_flags_reach_the_reader(locate):
    flags = ("--column", "text=msg", "--date-order", "day-first", "--encoding", "latin-1")
    record = json.loads(locate({"a.csv": "id,msg,date\né,a,03/04/2021\n"}, *flags)[1])
    assert (record["id"], record["created_at"]) == ("Ã©", "2021-04-03T00:00:00Z")


def test_what_comes_before_a_refused_file_is_still_written(locate):
    status, output, remarks = locate(
        {"a.csv": "text\nqqq\n", "b.csv": "text,date\na,03/04/2021\n"}, "--format", "geojson"
    )
    assert (status, len(json.loads(output)["features"])) == (2, 1)
    assert remarks.startswith("geoloc: b.csv:2: ") and "--date-order" in remarks


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["missing.csv"], "missing.csv: no such file"),
        (["--model", "a.csv"], "not a geoloc model"),
        (["--column", "text"], "needs a name, an = sign and a value"),
        (["--column", "txet=a"], "is not a field"),
        (["--region", "x=a.csv"], "not GeoJSON"),
        (["--precision-floor-km", "-1"], "precision floor"),
    ],
)
def test_a_mistake_gets_one_line(locate, flags, words):
    status, output, remarks = locate({"a.csv": "text\na\n"}, *flags)
    assert (status, output, remarks.count("\n")) == (2, "", 1)
    assert words in remarks


def test_a_repeated_column_is_joined(locate):
    flags = ("--column", "location=town", "--column", "location=land", "--format", "csv")
    (row,) = rows_of(locate({"a.jsonl": '{"text": "a", "town": "Portland", "land": "Maine"}'}, *flags)[1])
    assert row["user_location"] == "Portland, Maine"


def test_parquet_has_the_columns_of_csv_with_their_types(model_path, tmp_path, locate):
    files = {"a.csv": table(["text", "location", "x", "x"], *[["=1", HOME, "a", "b"], ["?", "", "", ""]] * 1500)}
    expected = rows_of(locate(files, "--format", "csv")[1])
    output, _ = start(model_path, "--format", "parquet", tmp_path / "a.csv").communicate()
    found = pyarrow.parquet.read_table(io.BytesIO(output)).to_pylist()
    assert [name for name in found[0] if name != "x_4"] == list(expected[0])
    assert [row["geoloc_lon"] for row in found] == [float(row["geoloc_lon"] or 0) or None for row in expected]
    assert (found[0]["text"], found[0]["x_4"], found[1]["geoloc_status"]) == ("=1", "b", "no_evidence")


def test_a_line_from_a_live_pipe_is_answered_before_the_next_comes(model_path):
    with start(model_path, "-", stdin=subprocess.PIPE, bufsize=0) as process:
        for tweet, post in zip(TWEETS[:3], POSTS, strict=False):
            process.stdin.write(tweet + b"\n")
            assert select.select([process.stdout], [], [], 300)[0]
            assert json.loads(process.stdout.readline())["id"] == post.id
        process.stdin.close()
        assert process.wait(60) == 0
