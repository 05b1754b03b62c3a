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
import geoloc
from geoloc.estimators.gate.candidates import Picker
from geoloc.estimators.gate.gazetteer import nothing_learned
from geoloc.estimators.gate.lexicon import Lexicon
from geoloc.estimators.gate.matching import find_matches
from geoloc.estimators.options import TrainingOptions
from geoloc.places.places import shipped_places
from geoloc.text.tokens import FIELD_NAMES, Texts

cities, picker = shipped_places().atlas.city_names.tolist()[:300], Picker(Lexicon.of(nothing_learned()))
posts = [geoloc.Post(text=" ".join(cities[at : at + 4]), location=cities[at], language="en") for at in range(296)]
matches = find_matches(Texts.of(posts, FIELD_NAMES), TrainingOptions(), picker.lexicon.table)
print(picker.pick(matches, 0, len(posts)).features.view("u4").sum())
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
