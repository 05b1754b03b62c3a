"""The paper's plots, and a calibration curve. Needs matplotlib."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, NullLocator, PercentFormatter

from ...ragged import Array
from .checkpoint import CAE_QUANTILES, CALIBRATION_COVERAGES
from .families import DAY_MS, Variant
from .results import Result

_MOST_CURVES = 12
_MCAE = "Mean comprehensive error (MCAE), km"
_WITH_COMMAS = "{x:,.0f}"
_BLUE, _ORANGE = "#1f6fb4", "#d9730d"


class _Sweep(NamedTuple):
    """A family whose setting is a number."""

    position: Callable[[Variant], float]
    scale: str
    shows_run_time: bool


_SWEEPS = {
    "training": _Sweep(lambda variant: variant.schedule.training_ms / DAY_MS, "log", True),
    "min-instances": _Sweep(lambda variant: variant.options.min_instances, "log", True),
    "gap": _Sweep(lambda variant: variant.schedule.gap_ms / DAY_MS, "linear", False),
}
_SETTINGS = {
    None: "Algorithm",
    "algorithms": "Algorithm",
    "training": "Training duration",
    "min-instances": "Minimum instances of an n-gram",
    "gap": "Gap from training to test",
    "fields": "Fields",
    "pilots": "Variant",
}
_FIELD_KEY = "lo: location, tz: time zone, tx: text, ds: description, ln: language"


def draw_plots(folder: Path, family: str | None, all_results: Sequence[Result]) -> None:
    results = [result for result in all_results if result.mean("mcae_km") is not None]
    if not results:
        return
    plots = {"errors": _errors, "calibration": _calibration}
    if family:
        plots[family] = _sweep if family in _SWEEPS else _ranking
    for name, draw in plots.items():
        figure = Figure((8, 4.6), dpi=100, layout="constrained")
        axes = figure.subplots()
        axes.grid(color="0.9")
        axes.set_axisbelow(True)
        axes.set_title(f"{draw(axes, family, results)}\n{_subtitle(results)}", loc="left", fontsize=11)
        figure.savefig(folder / f"{name}.png")


def _subtitle(results: Sequence[Result]) -> str:
    def span(counts: Sequence[float]) -> str:
        return " to ".join(dict.fromkeys([f"{min(counts):,.0f}", f"{max(counts):,.0f}"]))

    algorithms = {result.variant.options.algorithm for result in results}
    tests = span([len(result.tests) for result in results])
    tweets = span([result.mean("tweets") or 0 for result in results])
    tested = f"one test of {tweets} tweets" if tests == "1" else f"{tests} tests, of {tweets} tweets on average"
    return f"{algorithms.pop()}, {tested}" if len(algorithms) == 1 else tested.capitalize()


def _curves(
    axes: Axes, family: str | None, results: Sequence[Result], x: Array, y_of: Callable[[Result], Array]
) -> None:
    """A line for each result or, of many, for an even choice from best to worst."""
    if len(results) > _MOST_CURVES:
        ranked = sorted(results, key=lambda result: result.mean("mcae_km") or 0)
        results = [ranked[round(at)] for at in np.linspace(0, len(ranked) - 1, _MOST_CURVES // 2)]
    for at, result in enumerate(results):
        colour = colormaps["viridis"](0.9 * at / len(results)) if family in _SWEEPS else f"C{at % 6}"
        style = "-" if family in _SWEEPS or at < 6 else "--"
        axes.plot(x, y_of(result), style, color=colour, linewidth=1.5, label=result.variant.name)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlim(0, 1)
    title = _SETTINGS[family] + (":\n" + _FIELD_KEY.replace(", ", "\n") if family == "fields" else "")
    axes.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9, alignment="left")


def _errors(axes: Axes, family: str | None, results: Sequence[Result]) -> str:
    _curves(axes, family, results, 1 - np.array(CAE_QUANTILES), Result.cae_quantiles_km)
    axes.set(
        xlabel="Located tweets, from the worst estimate to the best", ylabel="Comprehensive error (CAE), km, log scale"
    )
    axes.set_yscale("log")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(_WITH_COMMAS)
    return "The error of each estimate"


def _calibration(axes: Axes, family: str | None, results: Sequence[Result]) -> str:
    axes.plot([0, 1], [0, 1], ":", color="black", label="ideal")
    _curves(axes, family, results, np.array(CALIBRATION_COVERAGES), Result.observed_coverages)
    axes.set(xlabel="Coverage that a region claims", ylabel="True origins inside it (observed coverage)", ylim=(0, 1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.text(0.03, 0.95, "regions too large", color="0.4", va="top")
    axes.text(0.97, 0.05, "regions too small: overconfident", color="0.4", ha="right")
    return "Calibration"


def _column(results: Sequence[Result], statistic: Callable[[Result, str], float | None], measure: str) -> Array:
    return np.array([statistic(result, measure) for result in results], np.float64)


def _sweep(axes: Axes, family: str | None, results: Sequence[Result]) -> str:
    sweep = _SWEEPS[family or ""]
    results = sorted(results, key=lambda result: sweep.position(result.variant))
    x = [sweep.position(result.variant) for result in results]
    mcae_km, deviations_km = _column(results, Result.mean, "mcae_km"), _column(results, Result.deviation, "mcae_km")
    label = "MCAE" if np.isnan(deviations_km).all() else "MCAE, ± one deviation across tests"
    lines: list = [axes.errorbar(x, mcae_km, np.nan_to_num(deviations_km), fmt="o-", color=_BLUE, label=label)]
    axes.set(xscale=sweep.scale, xlabel=_SETTINGS[family], ylabel=_MCAE)
    axes.set_ylim(0, 1.1 * np.max(mcae_km + np.nan_to_num(deviations_km)))
    axes.yaxis.set_major_formatter(_WITH_COMMAS)
    if sweep.shows_run_time:
        right, seconds = axes.twinx(), _column(results, Result.mean, "run_time_s")
        lines += right.plot(x, seconds, "s--", color=_ORANGE, label="Run time (right axis)")
        right.set(ylabel="Processor time to train and test, s", ylim=(0, 2 * max(seconds.max(), 1e-3)))
    axes.set_xticks(x, [result.variant.name for result in results])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.legend(handles=lines, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, frameon=False)
    return f"Error by {_SETTINGS[family].lower()}"


def _ranking(axes: Axes, family: str | None, results: Sequence[Result]) -> str:
    results = sorted(results, key=lambda result: -(result.mean("mcae_km") or 0))
    mcae_km, deviations_km = _column(results, Result.mean, "mcae_km"), _column(results, Result.deviation, "mcae_km")
    names = [result.variant.name for result in results]
    bars = axes.barh(names, mcae_km, xerr=np.nan_to_num(deviations_km), color=_BLUE, height=0.7)
    rates = _column(results, Result.mean, "success_rate")
    labels = [f"{km:,.0f} km, {rate:.1%} located" for km, rate in zip(mcae_km, rates, strict=True)]
    axes.bar_label(bars, labels, padding=4, fontsize=8)
    whiskers = "" if np.isnan(deviations_km).all() else ", ± one deviation across tests"
    axes.set(xlabel=_MCAE + whiskers + (f"\n{_FIELD_KEY}" if family == "fields" else ""))
    axes.margins(x=0.42, y=0.01)
    axes.grid(axis="y", visible=False)
    axes.xaxis.set_major_formatter(_WITH_COMMAS)
    axes.get_figure(root=True).set_figheight(1.6 + 0.22 * len(results))  # type: ignore[union-attr]
    return f"Error by {_SETTINGS[family].lower()}"
