"""An experiment's results as CSV."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .checkpoint import CALIBRATION_COVERAGES, Outcome
from .results import FieldValue, Result, field_values
from .trials import Trial


def write_tests(folder: Path, trials: Sequence[Trial], outcomes: Sequence[Outcome]) -> None:
    measures, rows = _measures(outcomes), []
    for trial, outcome in zip(trials, outcomes, strict=True):
        starts = [_time(trial.window.start_ms), _time(trial.window.test_start_ms)] if trial.window else [None, None]
        rows.append([trial.variant.name, *starts, outcome.skipped, *map(outcome.measures.get, measures)])
    _write(folder / "tests.csv", ["variant", "training_start", "test_start", "skipped", *measures], rows)


def write_summary(folder: Path, results: Sequence[Result]) -> None:
    measures = _measures(test for result in results for test in result.tests)
    header = ["variant", "tests", "tests_skipped", *(name + end for name in measures for end in ("", "_sd"))]
    rows = [
        [result.variant.name, len(result.tests), result.skipped]
        + [statistic(name) for name in measures for statistic in (result.mean, result.deviation)]
        for result in results
    ]
    _write(folder / "summary.csv", header, rows)


def write_calibration(folder: Path, results: Sequence[Result]) -> None:
    rows = [
        [result.variant.name, *pair]
        for result in results
        if result.mean("mcae_km") is not None
        for pair in zip(CALIBRATION_COVERAGES, result.observed_coverages(), strict=True)
    ]
    _write(folder / "calibration.csv", ["variant", "coverage", "observed_coverage"], rows)


def write_field_values(folder: Path, results: Sequence[Result]) -> None:
    _write(folder / "fields.csv", FieldValue._fields, field_values(results))


def _measures(outcomes: Iterable[Outcome]) -> list[str]:
    return list(dict.fromkeys(name for outcome in outcomes for name in outcome.measures))


def _time(time_ms: int) -> str:
    return f"{np.datetime64(time_ms // 1000, 's')}Z"


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        rounded = ([round(cell, 4) if isinstance(cell, float) else cell for cell in row] for row in rows)
        csv.writer(file).writerows([header, *rounded])
