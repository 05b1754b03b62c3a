"""The counts of the main places over time, each with its interval and its surges."""

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from .count_series import CountSeries

_MOST_PLACES = 9
_COLUMNS = 3
_LINE, _SURGE = "#1f5fbf", "#d62728"


def count_plot(series: CountSeries) -> Figure:
    codes = _main_places(series)
    rows, columns = max(-(-len(codes) // _COLUMNS), 1), min(max(len(codes), 1), _COLUMNS)
    figure = Figure((11, 1.2 + 2.1 * rows), dpi=110, layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    starts = [period.start for period in series.periods if period.start]
    times, zone = date2num(starts), starts[0].tzinfo if starts else None
    for axes, code in zip(panels, codes, strict=False):
        found = [period.rows.get(code) for period in series.periods]
        count, low, high = np.array([(row.count, row.low, row.high) if row else (np.nan,) * 3 for row in found]).T
        is_surge = np.array([bool(row and row.surge) for row in found])
        axes.fill_between(times, low, high, color=_LINE, alpha=0.2, linewidth=0, label="90% interval")
        axes.plot(times, count, color=_LINE, marker=".", markersize=4, linewidth=1.2, label="Posts")
        axes.scatter(times[is_surge], count[is_surge], color=_SURGE, zorder=3, label="Surge")
        name = series.names[code]
        axes.set_title(f"{name:.40}" + (f" ({code:.20})" if code != name else ""), fontsize=10, parse_math=False)
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(locator := AutoDateLocator(zone, minticks=3, maxticks=6))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, zone))
        axes.tick_params(labelsize=8)
        axes.xaxis.get_offset_text().set_fontsize(8)
    for axes in panels[len(codes) :]:
        axes.set_axis_off()
    if codes:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(f"Posts in each period ({zone or 'none'}): {series.method}", x=0.01, ha="left", fontsize=11)
    return figure


def _main_places(series: CountSeries) -> list[str]:
    """Those with the largest surges, and then the largest."""
    surges: dict[str, float] = {}
    for period in series.periods:
        for row in period.rows.values():
            if row.surge:
                surges[row.code] = max(surges.get(row.code, 0), row.count)
    surging = sorted(surges, key=surges.__getitem__, reverse=True)[: _MOST_PLACES - _COLUMNS]
    largest = sorted(series.totals, key=series.totals.__getitem__, reverse=True)
    return list(dict.fromkeys(surging + largest))[:_MOST_PLACES]
