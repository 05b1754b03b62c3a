import csv
import json
import shlex
import subprocess
import sys

import msgspec
import numpy as np
import pyarrow.parquet
import pytest
import shapely
from geolocd.cli import main
from geolocd.demo.broker import end_with_parent
from geolocd.demo.samples import write_samples
from geolocd.models.log import ModelLog
from geolocd.models.pruning import prune
from geolocd.offline.count_topic import QUIET_S, Watermark
from msgspec.structs import replace

import geoloc
from tests.support.daemon import GEOLOC, PATIENCE_S, wait_for
from tests.support.model_topic import make_current, put
from tests.support.synthetic import synthetic_posts


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_samples(folder := tmp_path_factory.mktemp("count"))
    return folder


@pytest.fixture
def run(folder, monkeypatch, capfdbinary):
    def run(line, status=0):
        monkeypatch.chdir(folder)
        monkeypatch.setattr(sys, "argv", ["geoloc", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capfdbinary.readouterr()
        assert ended.value.code == status, err
        return out, err.decode()

    return run


def rows_of(table):
    return list(csv.DictReader((table if isinstance(table, str) else table.decode()).splitlines()))


def test_the_samples_outbreak_is_flagged_and_drawn(run, folder):
    line = "count --model model.geoloc --by subdivision --within US --every 1d --map m.png --plot p.svg month.jsonl"
    table, said = run(line)
    assert table.startswith(b"start,code,name,count,low,high,surge,method\r\n") and "Counted 5,800 posts" in said
    rows = rows_of(table)
    flagged = {(row["start"], row["name"]) for row in rows if row["surge"] == "1"}
    outbreak = {(f"2024-02-{day}T00:00:00Z", "Illinois") for day in (25, 26, 27)}
    assert outbreak <= flagged
    assert len(flagged - outbreak) <= 8  # Of about 150 judged counts, chance flags 3%.
    illinois = sorted((float(row["count"]), row["start"]) for row in rows if row["name"] == "Illinois")
    assert {(start, "Illinois") for _, start in illinois[-3:]} == outbreak
    assert all(float(row["low"]) <= float(row["count"]) <= float(row["high"]) for row in rows)
    assert (folder / "m.png").stat().st_size > 20_000 and "estimated from the mix" in (folder / "p.svg").read_text()


def test_workers_count_a_file_of_records_as_one_process_does(run, folder, monkeypatch):
    monkeypatch.setattr("geolocd.offline.count_workers.usable_cores", lambda: 3)
    lines = run("locate --model model.geoloc month.jsonl")[0].splitlines(keepends=True)
    (folder / "records.jsonl").write_bytes(b"".join([*lines[:2500], b"{}\n", *lines[2500:], *lines]))
    table, said = run("count --model model.geoloc --by country --every 7d records.jsonl")
    assert "records.jsonl:2501: skipped" in said and "Counted 5,800 posts. Dropped 5,800 repeats." in said
    alone = geoloc.count(folder / "month.jsonl", "country", model=folder / "model.geoloc", every="7d")
    assert [(row["code"], float(row["count"])) for row in rows_of(table)] == [(row.code, row.count) for row in alone]


def test_every_format_has_the_same_rows_and_names_stay_text(run, folder):
    feature = {
        "type": "Feature",
        "properties": {"name": "=1+1"},
        "geometry": shapely.box(-1, 51, 1, 52).__geo_interface__,
    }
    (folder / "odd.geojson").write_text(json.dumps(feature))
    table, lines, parquet = (
        run(f"count --model model.geoloc --by odd.geojson --format {form} --map odd.png test.jsonl")[0]
        for form in ("csv", "jsonl", "parquet")
    )
    rows = list(map(json.loads, lines.splitlines()))
    assert rows == pyarrow.parquet.read_table(pyarrow.BufferReader(parquet)).to_pylist()
    assert [(row["start"], row["name"], float(row["count"])) for row in rows_of(table)] == [
        ("", "'=1+1", rows[0]["count"]),
        ("", "Outside the listed places", rows[1]["count"]),
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("count --by country --follow test.jsonl", "no FILE"),
        ("count --by country --plot p.png test.jsonl", "needs --every"),
        ("count --by country --keyword flu", "no text"),
        ("count --by country --model gazetteer --model model.geoloc test.jsonl", "one model"),
        ("probability --region region.geojson located.csv", "--format jsonl"),
    ],
)
def test_a_mistake_gets_one_line(run, folder, line, cause):
    (folder / "located.csv").write_text("id,geoloc_status\n1,located\n")
    table, said = run(line, status=2)
    assert (table, len(said.splitlines())) == (b"", 1) and cause in said


def test_thirty_days_of_the_topic_are_counted_after_their_models_are_pruned(embedded_pipeline):
    pipeline, records = embedded_pipeline, []
    pipeline.create_topics()
    with ModelLog(pipeline.settings) as models:
        for week in range(7):
            posts = synthetic_posts(200, seed=week, start_ms=week * 432_000_000, interval_ms=2_160_000)
            make_current(models, put(models, model := geoloc.train(posts, "gmm-err-sae4")))
            records += model.locate(posts)
        prune(models, 1, 0)
        assert len(models.sync().listings) == 1
    pipeline.produce([*map(msgspec.msgpack.encode, records + records[:9]), b"not ours"], role="output")
    done = pipeline.command("count", "--by", "country", "--every", "1d")
    rows = rows_of(done.stdout)
    assert len({row["start"] for row in rows}) == 35 and {row["method"] for row in rows} == {"estimate"}
    assert sum(float(row["count"]) for row in rows) == pytest.approx(1400)
    assert "Dropped 9 repeats" in done.stderr and "not a located record" in done.stderr


def test_following_prints_a_period_when_it_closes_and_leaves_out_late_posts(embedded_pipeline, tmp_path):
    records = geoloc.load("gazetteer").locate(synthetic_posts(180, interval_ms=60_000))
    late = replace(records[0], id="9" * 18)

    def publish(some):
        embedded_pipeline.produce(map(msgspec.msgpack.encode, some), role="output", partition=0)

    def totals():
        rows = rows_of((tmp_path / "out").read_text())
        return {
            start: round(sum(float(r["count"]) for r in rows if r["start"] == start))
            for start in {r["start"] for r in rows}
        }

    publish(records[:90])
    line = [*GEOLOC, "count", "--config", embedded_pipeline.config_file, "--by", "country", "--every", "1h", "--follow"]
    with (tmp_path / "out").open("wb") as out:
        process = subprocess.Popen(line, stdout=out, stderr=subprocess.PIPE, text=True, preexec_fn=end_with_parent())
    try:
        assert wait_for(totals) == {"2024-01-01T00:00:00Z": 60}
        publish([late, *records[90:]])
        wait_for(lambda: len(totals()) == 2)
    finally:
        process.terminate()
    said = process.communicate(timeout=PATIENCE_S)[1]
    assert totals() == {"2024-01-01T00:00:00Z": 60, "2024-01-01T01:00:00Z": 60}
    assert process.returncode == 0 and "Left out: 1 late" in said


def test_neither_a_stray_date_nor_a_lagging_locator_closes_a_period():
    now = [0.0]
    watermark = Watermark(lateness_ms=10, clock=lambda: now[0])

    def after_a_pause(times_ms):
        now[0] += QUIET_S + 1
        watermark.add(np.array(times_ms, np.int64))
        return watermark.complete_before_ms()

    after_a_pause([100] * 20 + [10**9])
    assert after_a_pause([]) == 90
    assert after_a_pause([200] * 50 + [900] * 50) == 200
    assert after_a_pause([]) == 890
