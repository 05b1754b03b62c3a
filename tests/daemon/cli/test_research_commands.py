"""`evaluate`, `experiment`, `signals`, `explain` and `probability`, run in this process."""

import csv
import io
import json
import shlex
import sys
from pathlib import Path

import msgspec
import pytest
import shapely
from geolocd.cli import main
from geolocd.demo.synthetic import encode, synthetic_tweets

import geoloc
from geoloc.evaluation.experiment.families import FAMILIES

HOURLY = "--training 1h --test 1h --stride 1h --min-tweets 50 --algorithm gmm-err-sae4"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("research")
    for name, count, seed in ("train", 600, 1), ("test", 100, 2):
        tweets = synthetic_tweets(count, seed=seed, interval_ms=18_000)
        (folder / f"{name}.jsonl").write_bytes(b"\n".join(map(encode, tweets)))
    geoloc.save(geoloc.train(geoloc.read_posts(folder / "train.jsonl"), "gmm-err-sae4"), folder / "model")
    (folder / "europe.geojson").write_text(shapely.to_geojson(shapely.box(-12, 35, 40, 70)))
    return folder


@pytest.fixture
def run(folder, monkeypatch, capfd):
    def run(line, status=0):
        monkeypatch.chdir(folder)
        monkeypatch.setattr(sys, "argv", ["geoloc", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capfd.readouterr()
        assert ended.value.code == status, printed.err
        return printed

    return run


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_the_hidden_home_test_needs_no_geotags_and_gives_the_same_keys(run, folder):
    def row(number, location):
        return json.dumps({"id": number, "user_id": number, "text": "In Lyon", "location": location, "lang": "fr"})

    (folder / "homes.jsonl").write_text("\n".join([row(1, "Lyon, France"), row(2, "Osaka, Japan"), row(3, "France")]))
    summary = json.loads(run("evaluate --model gazetteer --hidden-home homes.jsonl --json").out)
    assert list(summary) == list(json.loads(run("evaluate --model gazetteer test.jsonl --json").out))
    assert summary["tweets"] == 2 and summary["msae_km"] > 4000
    (folder / "homes.jsonl").write_text(row(3, "France"))
    assert "plainly names a town" in run("evaluate --model gazetteer --hidden-home homes.jsonl", status=2).err


def test_evaluate_prints_the_same_figures_as_json_and_as_a_table(run):
    summary = json.loads(run("evaluate --model model train.jsonl test.jsonl --coverage 0.75 --json").out)
    promised = "success_rate mcae_km msae_km median_sae_km within_161_km energy_km mpra50_km2 oc50 oc90 oc75"
    assert all(summary[key] > 0 for key in promised.split())
    assert (summary["tweets"], summary["seen_users"]) == (100, 600)
    table = run("evaluate --model model test.jsonl").out
    assert f"{summary['mcae_km']:,.0f}" in next(line for line in table.splitlines() if "CAE" in line)
    assert list(summary["levels"]) == ["country", "subdivision", "county", "town", "place"]
    accuracy = summary["levels"]["subdivision"]["accuracy"]
    assert accuracy > 0.3 and f"{accuracy:.1%}" in next(line for line in table.splitlines() if "subdivision" in line)


def test_an_experiment_reports_the_mean_of_its_tests_and_draws_them(run):
    table = run(f"experiment train.jsonl -o gaps {HOURLY} --family gap --values 0s,1h,9h").out
    tests, summary = rows_of("gaps/tests.csv"), rows_of("gaps/summary.csv")
    assert [(row["variant"], row["tests"]) for row in summary] == [("0d", "2"), ("1h", "1"), ("9h", "0")]
    first, second = (float(row["mcae_km"]) for row in tests[:2])
    assert float(summary[0]["mcae_km"]) == pytest.approx((first + second) / 2, abs=1e-3)
    assert f"{(first + second) / 2:,.0f} ± {abs(first - second) / 2**0.5:,.0f}" in table
    assert tests[2]["test_start"] == "2024-01-01T02:00:00Z"
    assert {path.name for path in Path("gaps").glob("*.png")} == {"gap.png", "errors.png", "calibration.png"}


def test_the_fields_family_on_a_test_file(run):
    table = run(
        "experiment train.jsonl --test-file test.jsonl -o f --min-tweets 9 --algorithm gmm-one --family fields"
    ).out
    assert len(rows_of("f/summary.csv")) == 31
    values = {row["field"]: row for row in rows_of("f/fields.csv")}
    assert float(values["lo"]["alone_mcae_km"]) < float(values["ln"]["alone_mcae_km"])
    assert "Improvement" in table


def test_the_help_offers_every_family(run):
    assert "|".join(FAMILIES) in run("experiment --help").out


def test_signals_finds_the_weight_of_good_estimates_in_places(run, folder):
    found = json.loads(run("signals --model model test.jsonl --top 3 --json").out)
    assert found["best"]["mcae_km"] < found["worst"]["mcae_km"]
    assert len(found["best"]["ngrams"]) == 3
    heaviest = found["best"]["ngrams"][0]["ngram"]
    (folder / "kinds.csv").write_text(f"ngram,category\n{heaviest},toponym\n")
    report = run("signals --model model test.jsonl --categories kinds.csv").out
    assert heaviest in next(line for line in report.splitlines() if line.startswith("toponym"))


def test_explain_lists_the_evidence_and_draws_it(run):
    report = run("explain --model model --text 'hi \x1b[2J' --location Nairobi --origin 36.8,-1.3 --map m.svg").out
    assert any("location" in line and "nairobi" in line for line in report.splitlines())
    assert "KE" in report
    assert "\x1b" not in report + Path("m.svg").read_text()
    assert run("explain --model model --text zzqx").out.startswith("No evidence")


def test_explain_maps_an_ngram_over_its_origins(run, folder):
    users = sum("London" in post.location for post in geoloc.read_posts(folder / "train.jsonl"))
    printed = run("explain --model model --ngram lo:london --map london.png train.jsonl")
    assert f"{users} users" in printed.err
    assert Path("london.png").read_bytes().startswith(b"\x89PNG")


def test_probability_answers_each_record_and_reports_other_lines(run, folder, monkeypatch):
    posts = [geoloc.Post(id="1", location="Madrid"), geoloc.Post(id="2", location="Nairobi"), geoloc.Post(id="3")]
    lines = b"\n".join([b"rubbish", *map(msgspec.json.encode, geoloc.load(folder / "model").locate(posts))])
    (folder / "records.jsonl").write_bytes(lines.decode().encode("utf-16"))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(lines)))
    printed = run("probability --region europe.geojson --region eu=europe.geojson - records.jsonl")
    found = [json.loads(line)["probabilities"] for line in printed.out.splitlines()]
    assert [{name: round(share) for name, share in each.items()} for each in found] == [
        {"europe": 1, "eu": 1},
        {"europe": 0, "eu": 0},
        {},
    ] * 2
    assert "standard input:1: skipped" in printed.err


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("evaluate --model model train.jsonl", "other users"),
        ("evaluate --model model test.jsonl --coverage 95", "0.95"),
        ("experiment train.jsonl -o out", "shorten --training"),
        (f"experiment train.jsonl -o out {HOURLY} --min-tweets 999", "lower --min-tweets"),
        ("experiment train.jsonl -o out --values 1,2", "needs a --family"),
        ("experiment train.jsonl -o out --family min-instances --values 1,x", "whole numbers"),
        ("experiment train.jsonl -o out --family fields --values lo+xx", "choose one or more"),
        ("experiment train.jsonl -o out --family pilots --values mercator", "miller"),
        ("experiment train.jsonl -o out --test-file test.jsonl --family gap", "no schedule"),
        ("experiment train.jsonl -o out --test-file test.jsonl --stride 2d", "no schedule"),
        ("experiment train.jsonl -o model", "another --output"),
        ("signals --model model test.jsonl --categories absent.csv", "give a CSV file"),
        ("explain --model model", "--text"),
        ("explain --model model --text two words", "no such file"),
        ("explain --model model --text hi --map map.gif", ".png"),
        ("explain --model model --text hi --origin 34,-118", "longitude and then"),
        ("explain --model model --ngram london", "lo:washington"),
        ("explain --model model --ngram lo:zzqx", "no n-gram 'zzqx'"),
        ("probability --region europe.geojson test.jsonl", "geoloc locate"),
        ("probability --region europe.geojson --region europe.geojson -", "same name"),
        ("probability --region test.jsonl -", "not GeoJSON"),
    ],
)
def test_a_mistake_gets_one_line_with_the_remedy(run, line, remedy):
    printed = run(line, status=2)
    assert remedy in printed.err.splitlines()[-1]
    assert not printed.out
