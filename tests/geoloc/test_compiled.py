"""The cache of compiled code."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from geoloc.compiled import kernel

@kernel
def double(number):
    return 2 * number

print(double(21), sum(double.stats.cache_hits.values()))
"""
FEATURES = """
import geoloc, numpy
from geoloc.estimators.gate.steps.matches import find_matches
from geoloc.estimators.gate.steps.tokens import read_words
from geoloc.text.tokens import FIELD_NAMES, Texts

gate = geoloc.load("gazetteer").estimator
cities = gate.places.atlas.city_names.tolist()[:300]
posts = [geoloc.Post(text=" ".join(cities[at : at + 4]), location=cities[at], language="en") for at in range(296)]
words = read_words(Texts.of(posts, FIELD_NAMES), 2)
matches = find_matches(words, gate.selector.knowledge, gate.constants, gate.places)
print(gate.selector.select(matches, numpy.arange(len(posts)), 32).features.view("u4").sum())
"""
CALLER = """
from geoloc.compiled import kernel
from .callee import scaled

@kernel
def run(number):
    return scaled(number)
"""
CALLEE = """
from geoloc.compiled import routine
from .numbers import FACTOR

@routine
def scaled(number):
    return FACTOR * number
"""
TRAIN_AND_LOCATE = """
import sys, geoloc
from tests.support.synthetic import synthetic_posts

model = geoloc.train(synthetic_posts(14), sys.argv[1], min_instances=2)
posts = [*synthetic_posts(2, seed=2), geoloc.Post(text="#HelloTokyo 東京", location="Paris, TX")]
print(*(record.point.lon if record.point else 0 for record in model.locate(posts)))
"""


def run_twice(script, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    return [subprocess.check_output([sys.executable, script], env=environment, text=True).strip() for _ in range(2)]


@pytest.mark.parametrize("has_home", [True, False])
def test_kernels_are_cached_where_the_install_folder_cannot_be_written(tmp_path, has_home):
    (script := tmp_path / "script.py").write_text(KERNEL)
    (blocked := tmp_path / "__pycache__").touch()  # A file in the folder's place stops even root.
    home = tmp_path / "home" if has_home else blocked
    assert run_twice(script, XDG_CACHE_HOME=home, HOME=home, TMPDIR=tmp_path) == ["42 0", "42 1"]
    assert any(tmp_path.glob("home/**/*.nbi" if has_home else "geoloc-kernels-*/**/*.nbi"))


def test_code_from_the_cache_rounds_as_it_did_when_just_compiled(tmp_path):
    (script := tmp_path / "script.py").write_text(FEATURES)
    compiled, cached = run_twice(script, NUMBA_CACHE_DIR=tmp_path)
    assert compiled == cached != "0"


def test_a_kernel_is_compiled_again_when_a_file_that_it_takes_from_changes(tmp_path):
    (package := tmp_path / "package").mkdir()
    for name, source in ("__init__", ""), ("caller", CALLER), ("callee", CALLEE):
        (package / f"{name}.py").write_text(source)
    (script := tmp_path / "script.py").write_text(
        "from package.caller import run\nprint(run(7), sum(run.stats.cache_hits.values()))"
    )
    for factor in 2, 30:
        (package / "numbers.py").write_text(f"FACTOR = {factor}")
        assert run_twice(script) == [f"{7 * factor} 0", f"{7 * factor} 1"]
    assert len(list(package.glob("__pycache__/*.nbi"))) == 1


@pytest.mark.parametrize("algorithm", ["gmm-gate", "gmm-err-sae4"])
def test_kernels_run_as_plain_python_and_give_the_same_answers(algorithm):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", TRAIN_AND_LOCATE, algorithm]
    plain, compiled = (
        subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": flag}).split() for flag in "10"
    )
    assert len(plain) == 3
    assert list(map(float, plain)) == pytest.approx(list(map(float, compiled)), abs=0.05)


def test_code_that_was_compiled_into_the_installation_is_used_beside_an_empty_cache(tmp_path):
    (script := tmp_path / "script.py").write_text(f"import sys\nsys.prefix = {str(tmp_path)!r}\n{KERNEL}")
    baseline = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    assert run_twice(script, NUMBA_CACHE_DIR=tmp_path / "share/geolocd/kernels", **baseline)[0] == "42 0"
    assert run_twice(script, NUMBA_CACHE_DIR=tmp_path / "mounted", **baseline) == ["42 1"] * 2
    assert not any(tmp_path.glob("mounted/**/*.nbi"))
    assert run_twice(script, NUMBA_CACHE_DIR=tmp_path / "mounted") == ["42 0", "42 1"]  # For another processor.


def test_explain_gives_the_same_answer_without_waiting_for_the_compiler(tmp_path):
    command = [sys.executable, "-m", "geolocd", "explain", "--model", "gazetteer", "--location", "Köln, Deutschland"]
    cached = subprocess.check_output(command, text=True)
    plain = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, text=True)
    assert plain.splitlines()[0].split()[:3] == cached.splitlines()[0].split()[:3] and "Germany" in plain
    assert {path.name.split(".")[0] for path in tmp_path.glob("**/*.nbi")} == {"keys", "lexicon"}


def test_other_processes_compile_what_a_job_needs_and_no_more(tmp_path):
    kernels = (f"@kernel\ndef times_{n}(number):\n    return {n} * number\n" for n in (2, 3, 4))
    (tmp_path / "kernels.py").write_text("from geoloc.compiled import kernel\n" + "".join(kernels))
    (script := tmp_path / "script.py").write_text(
        "from geoloc.compiled.first_use import compile_together\n"
        "from kernels import *\n"
        "compile_together(lambda: times_2(times_3(1)), 2)\n"
        "print([(run(1), sum(run.stats.cache_hits.values())) for run in (times_2, times_3, times_4)])"
    )
    assert run_twice(script) == ["[(2, 1), (3, 1), (4, 0)]", "[(2, 1), (3, 1), (4, 1)]"]
