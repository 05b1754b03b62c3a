"""Runs one fuzz target under atheris, from the repository's root:

    python -m fuzz messages -max_total_time=600

A target is a module here with `seeds()`, and `check(data)`, which raises on a finding; and perhaps its own
`mutate`. Flags go to libFuzzer. Give a file after the target's name to replay a finding.
"""

import gc
import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from types import FunctionType

import atheris

# Kernels stay compiled, so they give no coverage; but an index out of bounds raises, where it would corrupt memory.
os.environ["NUMBA_BOUNDSCHECK"] = "1"
os.environ["NUMBA_CACHE_DIR"] = str(Path(__file__).with_name("__pycache__") / "kernels")

# Where kernels give no coverage, libFuzzer would otherwise drop the seeds and shrink every input to one byte.
_FLAGS = ["-timeout=60", "-keep_seed=1", "-reduce_inputs=0", "-len_control=0"]
_WATCHED = {
    "messages": ["geoloc.posts"],
    "files": ["geoloc.posts"],
    "model_file": ["geoloc.models.model_file", "geoloc.estimators.stored", "geoloc.estimators.options"],
    "tokenizers": [],
    "settings": ["geolocd.settings", "geoloc.posts.encoding", "yaml"],
}


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in _WATCHED:
        sys.exit(f"Name a target: {', '.join(_WATCHED)}.")
    name, arguments = sys.argv[1], sys.argv[2:]
    target = import_module(f"fuzz.{name}")
    _instrument(_WATCHED[name])
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(target.seeds()):
            Path(corpus, str(number)).write_bytes(seed)
            target.check(seed)  # Compiles the kernels before the clock starts.
        inputs = [corpus] if all(argument.startswith("-") for argument in arguments) else []
        mutator = {"custom_mutator": target.mutate} if hasattr(target, "mutate") else {}
        atheris.Setup([sys.argv[0], *_FLAGS, *arguments, *inputs], atheris.instrument_func(target.check), **mutator)
        atheris.Fuzz()


def _instrument(packages: list[str]) -> None:
    """Function by function, since numba can't compile the code of a module that atheris has instrumented whole."""
    for function in gc.get_objects():
        if isinstance(function, FunctionType) and (function.__module__ or "").startswith(tuple(packages)):
            atheris.instrument_func(function)


main()
