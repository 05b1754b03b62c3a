import json
import os
import pty
import subprocess

import msgpack
import pytest
from geolocd.demo.broker import end_with_parent

from tests.support.daemon import GEOLOC, PATIENCE_S, wait_for

AROUND_PARIS = {"type": "Polygon", "coordinates": [[[0, 47], [5, 47], [5, 51], [0, 51], [0, 47]]]}


def record(id, in_paris, ngram="paris"):
    density = {"weights": [in_paris, 1 - in_paris], "means": [[2.3, 48.9], [-95.6, 33.7]]}
    return {
        "schema": 1,
        "id": id,
        "created_at": "2024-01-01T12:34:56Z",
        "model": "m",
        "status": "located",
        "point": {"lon": 2.3, "lat": 48.9},
        "density": density | {"covariances": [[0.01, 0.0, 0.01]] * 2},
        "regions": [{"coverage": 0.5, "area_km2": 300}, {"coverage": 0.9, "area_km2": 1200}],
        "evidence": [{"field": "lo", "ngram": ngram, "weight": 1.0}],
        "geotag": None,
        "countries": [{"code": "FR", "probability": in_paris}],
        "city": {"name": "Paris", "country": "FR", "distance_km": 4.0},
        "place": {"level": "town", "name": "Paris, France", "probability": 0.8},
        "from_a_later_release": True,
    }


def start_tail(pipeline, *arguments, **options):
    command = [*GEOLOC, "tail", "--config", pipeline.config_file, *arguments]
    return subprocess.Popen(command, preexec_fn=end_with_parent(), **options)


def test_a_pipe_gets_whole_records_as_json_lines_in_either_encoding(pipeline):
    first, second = record("1", 0.9), record("2", 0.6, "東京")
    values = [msgpack.packb(first), b"not ours", None, json.dumps(second, indent=2).encode()]
    pipeline.produce(values, role="output", partition=0)
    done = pipeline.command("tail", "--from-beginning", "--limit", 2)
    assert done.returncode == 0
    assert [json.loads(line) for line in done.stdout.splitlines()] == [first, second]
    assert done.stderr.count("which is no located record") == 2


def test_a_region_and_a_probability_filter(embedded_pipeline, tmp_path):
    (tmp_path / "paris.geojson").write_text(json.dumps(AROUND_PARIS))
    nothing = record("0", 1) | {"status": "no_evidence", "point": None, "density": None}
    records = [nothing, record("1", 0.4), record("2", 0.6), record("3", 0.9)]
    embedded_pipeline.produce(records, role="output", partition=0)
    for more, first_id in [([], "2"), (["--min-probability", 0.8], "3")]:
        region = ["--region", tmp_path / "paris.geojson", *more]
        done = embedded_pipeline.command("tail", "--from-beginning", "--limit", 1, *region)
        assert json.loads(done.stdout)["id"] == first_id


def test_a_terminal_gets_a_table_in_which_users_text_stays_text(embedded_pipeline):
    embedded_pipeline.produce([record("1", 0.9, "\x1b[2J\u202e" + "東京" * 50)], role="output")
    ours, theirs = pty.openpty()
    environment = os.environ | {"COLUMNS": "117", "PYTHONUTF8": "1"}
    tail = start_tail(embedded_pipeline, "--from-beginning", "--limit", "1", stdout=theirs, env=environment)
    assert tail.wait(PATIENCE_S) == 0
    with os.fdopen(ours, encoding="utf-8") as screen, os.fdopen(theirs):
        header, row = screen.readline(), screen.readline()
    assert header.split()[:4] == ["UTC", "id", "place", "country"]
    assert " ".join(row.split()) == r"12:34:56 1 80% Paris, France FR 90% 1,200 \x1b[2J\u202e東京東京東京…"


def test_it_starts_at_the_next_record(kafka_pipeline):
    kafka_pipeline.produce([record("old", 0.9)] * 4, role="output")
    tail = start_tail(kafka_pipeline, "--limit", "1", stdout=subprocess.PIPE)
    wait_for(lambda: kafka_pipeline.produce([record("new", 0.9)], role="output") and tail.poll() == 0, "a record")
    assert json.loads(tail.communicate()[0])["id"] == "new"


def test_it_waits_for_its_topic_and_ends_cleanly_on_a_signal(embedded_pipeline):
    with start_tail(embedded_pipeline, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as tail:
        try:
            assert tail.stderr.readline().startswith(b"Waiting for the topic")
            embedded_pipeline.produce([record("first", 0.9)], role="output")
            assert json.loads(tail.stdout.readline())["id"] == "first"
        finally:
            tail.terminate()
    assert tail.returncode == 0


@pytest.mark.parametrize(
    ("arguments", "words"), [(["--min-probability", 0.5], "needs --region"), (["--region", "gone.json"], "gone.json")]
)
def test_a_wrong_flag_gets_one_line(embedded_pipeline, arguments, words):
    done = embedded_pipeline.command("tail", *arguments)
    assert done.returncode == 2
    assert words in done.stderr
    assert done.stderr.count("\n") == 1
