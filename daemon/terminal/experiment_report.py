"""An experiment's results: tables on the terminal, and CSV files and plots in its folder."""

from importlib.util import find_spec
from pathlib import Path

from geoloc.evaluation.experiment import csv_files
from geoloc.evaluation.experiment.results import Result, field_values

from .progress import remark
from .text_table import field_title, figure, text_table

_COLUMNS = {
    "MCAE km": ("mcae_km", ",.0f"),
    "MSAE km": ("msae_km", ",.0f"),
    "MPRA50 km²": ("mpra50_km2", ",.0f"),
    "OC50": ("oc50", ".3f"),
    "OC90": ("oc90", ".3f"),
}
_MEAN_COLUMNS = {
    "Energy km": ("energy_km", ",.0f"),
    "Success": ("success_rate", ".1%"),
    "N-grams": ("ngrams_per_tweet", ".1f"),
    "Time s": ("run_time_s", ".2f"),
}


def report_results(folder: Path, family: str | None, results: list[Result]) -> None:
    csv_files.write_summary(folder, results)
    csv_files.write_calibration(folder, results)
    if family == "fields":
        csv_files.write_field_values(folder, results)
        results = sorted(results, key=lambda result: result.mean("mcae_km") or float("inf"))
    if find_spec("matplotlib"):
        from geoloc.evaluation.experiment.plots import draw_plots

        draw_plots(folder, family, results)
    else:
        remark('Drew no plots, as matplotlib is missing: pip install "geolocd[demo]", and run this again.')
    header = [(family or "algorithm").capitalize(), *_COLUMNS, *_MEAN_COLUMNS, "Tests", "Skipped"]
    print(text_table([header, *map(_row, results)]))
    if family == "fields":
        print(f"\n{_field_table(results)}")
    remark(f"Wrote the results to {folder}.")


def _row(result: Result) -> list[str]:
    def with_deviation(measure: str, form: str) -> str:
        deviation = result.deviation(measure)
        return figure(result.mean(measure), form) + ("" if deviation is None else f" ± {deviation:{form}}")

    return [
        result.variant.name,
        *(with_deviation(*column) for column in _COLUMNS.values()),
        *(figure(result.mean(measure), form) for measure, form in _MEAN_COLUMNS.values()),
        str(len(result.tests)),
        str(result.skipped),
    ]


def _field_table(results: list[Result]) -> str:
    header = ["Field", "Alone: MCAE km", "success", "Improvement: MCAE km", "success"]
    rows = [
        [f"{field} ({field_title(field)})", *map(figure, figures, [",.0f", ".1%"] * 2)]
        for field, *figures in field_values(results)
    ]
    return text_table([header, *rows])
