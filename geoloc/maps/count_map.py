"""Counts as a map of shaded places: their totals, and below those a few single periods."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, to_rgba
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ..counts.division import Division
from ..places.tree import Tree
from ..ragged import Array
from .count_series import CountSeries, Period
from .view import View

_WIDTH_PIXELS = 1100
_PERIODS_SHOWN = 4
_FRAMED_SHARE = 0.99  # Of the posts. A far speck must not shrink all the rest.
_SEA, _UNLISTED, _BORDER, _SURGE = map(to_rgba, ("#e3edf5", "#ecebe6", "#8c8c8c", "#1240d0"))


def count_map(series: CountSeries, division: Division, tree: Tree) -> Figure:
    places = {division.label(place)[0]: place for place in division.rows.tolist()}
    view = _view(series, division, places)
    pixels = _Pixels(view, division, tree)
    periods = _telling_periods(series) if len(series.periods) > 1 else []
    height = 9.5 * pixels.places.shape[0] / _WIDTH_PIXELS
    figure = Figure((11, 0.7 + height + bool(periods) * (0.9 + height / _PERIODS_SHOWN)), dpi=110, layout="constrained")
    heights = [height, 0.7 + height / _PERIODS_SHOWN] if periods else [height]
    top, *bottom = figure.subfigures(len(heights), squeeze=False, height_ratios=heights).ravel()

    def draw(axes: Axes, counts: dict[str, float], surging: list[str], scale: ScalarMappable) -> None:
        values = np.zeros(len(division.hierarchy))
        values[[places[code] for code in counts]] = list(counts.values())
        image = pixels.image(values, scale, [places[code] for code in surging])
        axes.imshow(image, extent=view, origin="lower", aspect=view.aspect)
        axes.set(xticks=[], yticks=[])

    axes, scale = top.subplots(), _scale(max(series.totals.values(), default=0))
    draw(axes, series.totals, [], scale)
    top.colorbar(scale, ax=axes, label="Posts", shrink=0.8, pad=0.01, format="{x:,g}", ticks=LogLocator(subs=(1, 3)))
    if periods:
        scale = _scale(max((row.count for period in periods for row in period.rows.values()), default=0))
        panels = list(bottom[0].subplots(1, len(periods), squeeze=False)[0])
        for axes, period in zip(panels, periods, strict=True):
            rows = period.rows.values()
            draw(axes, {row.code: row.count for row in rows}, [row.code for row in rows if row.surge], scale)
            axes.set_title(series.start_text(period), fontsize=9)
        bottom[0].colorbar(scale, ax=panels, label="Posts", shrink=0.8, pad=0.01, format="{x:,g}")
        bottom[0].suptitle("The periods with the largest surges, which are outlined, or else the latest", fontsize=9)
    span = f", {series.start_text(series.periods[0])} to {series.start_text(series.periods[-1])}" if periods else ""
    figure.suptitle(f"Posts by place{span}: {series.method}", x=0.01, ha="left", fontsize=11)
    return figure


class _Pixels:
    """The place at each pixel. The tree has no outlines, so borders are where the place changes."""

    def __init__(self, view: View, division: Division, tree: Tree) -> None:
        rows = round(_WIDTH_PIXELS * (view.north - view.south) * view.aspect / view.width_deg)
        lon, lat = np.linspace(view.west, view.east, _WIDTH_PIXELS), np.linspace(view.south, view.north, rows)
        positions = np.stack(np.meshgrid((lon + 180) % 360 - 180, lat), axis=-1)
        self._is_land = tree.is_land(positions)
        self.places = division.places_at(positions)
        countries = np.where(self._is_land, tree.places_at(positions)[..., 0], -1)
        is_row = np.isin(self.places, division.rows)
        # Borders around thousands of specks would hide their colours.
        inner = _edges(np.where(is_row, self.places, 0))
        self._is_border = _edges(countries) | (inner if inner.sum() < is_row.sum() / 5 else False)

    def image(self, values: Array, scale: ScalarMappable, surging: list[int]) -> Array:
        image = np.where(self._is_land[..., None], _UNLISTED, _SEA)
        is_shaded = (self.places > 0) & (values[self.places] > 0)
        image[is_shaded] = scale.to_rgba(values[self.places][is_shaded])
        image[self._is_border] = _BORDER
        outline = _edges(np.isin(self.places, surging))
        for shift in (1, 2, 3) if surging else ():
            outline = outline | np.roll(outline, shift - 2, 0) | np.roll(outline, shift - 2, 1) | _edges(outline)
        image[outline] = _SURGE
        return image


def _edges(labels: Array) -> Array:
    return (np.diff(labels, axis=0, prepend=labels[:1]) != 0) | (np.diff(labels, axis=1, prepend=labels[:, :1]) != 0)


def _scale(most: float) -> ScalarMappable:
    most = max(most, 3)
    return ScalarMappable(LogNorm(min(max(most / 1000, 1), most / 10), most, clip=True), colormaps["YlOrRd"])


def _view(series: CountSeries, division: Division, places: dict[str, int]) -> View:
    codes = sorted(series.totals, key=series.totals.__getitem__, reverse=True)
    totals = np.cumsum([series.totals[code] for code in codes])
    framed = codes[: np.searchsorted(totals, _FRAMED_SHARE * totals[-1]) + 1] if codes and totals[-1] else places
    if not framed:
        return View(-180, 180, -60, 85)
    return View.around(division.corners(np.array([places[code] for code in framed])), margin=1.1)


def _telling_periods(series: CountSeries) -> list[Period]:
    def surge_size(index: int) -> tuple[float, int]:
        return max((row.count for row in series.periods[index].rows.values() if row.surge), default=0), index

    return [series.periods[at] for at in sorted(sorted(range(len(series.periods)), key=surge_size)[-_PERIODS_SHOWN:])]
