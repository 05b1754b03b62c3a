import subprocess
import sys

import pytest
from geolocd.demo.synthetic import encode, synthetic_tweets

import geoloc


def geoloc_command(folder, *arguments, python=()):
    command = [sys.executable, *python, "-m", "geolocd", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "tweets.jsonl").write_bytes(b"\n".join(map(encode, synthetic_tweets(200))))
    return tmp_path


def test_the_model_stores_its_algorithm_and_fields(folder):
    done = geoloc_command(
        folder, "train", "tweets.jsonl", "--output", "m", "--algorithm", "gmm-err-sae2", "--fields", "lo,tx"
    )
    assert (done.returncode, done.stdout) == (0, "")
    options = geoloc.load(folder / "m").options
    assert (options.algorithm, options.fields) == ("gmm-err-sae2", ("tx", "lo"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.jsonl --output m", "absent.jsonl"),
        ("tweets.jsonl --output nowhere/m", "a folder that exists"),
        ("tweets.jsonl --output m --algorithm gmm-best", "'gmm-best' is unknown"),
        ("tweets.jsonl", "--output"),
    ],
)
def test_a_mistake_gets_one_line(folder, arguments, cause):
    done = geoloc_command(folder, "train", *arguments.split())
    [line] = done.stderr.splitlines()
    assert done.returncode == 2 and cause in line


def test_help_imports_nothing_heavy(folder):
    done = geoloc_command(folder, "--help", python=["-X", "importtime"])
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported and not imported & {"numpy", "numba", "kafka", "scipy", "matplotlib"}
