"""A mixture as a heat map over coastlines, with its 50% and 90% regions. Needs matplotlib."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from shapely.affinity import translate

from ..density.geodesy import KM_PER_DEGREE, distance_km
from ..density.mixtures import Mixtures
from ..density.sampling import densities_at, sample
from ..ragged import Array
from ..regions.prediction import prediction_shape
from ..regions.shapes import area_km2, polygons_in
from .outlines import country_rings
from .view import View

_PIXELS = 600, 400
_SAMPLE_POINTS = 4000
_CLOSE_UP_KM = 300
_FRAMED_SHARE = 0.96  # Of the 90% region. A far speck must not shrink all the rest.
_REGION_STYLES = {0.5: "solid", 0.9: "dashed"}
_MARKER_STYLES: dict[str, dict[str, Any]] = {
    "origins": {"marker": "o", "s": 9, "color": "#1f5fbf", "alpha": 0.6, "linewidths": 0},
    "point": {"marker": "X", "s": 80, "color": "black", "edgecolors": "white"},
    "origin": {"marker": "*", "s": 220, "color": "#1f5fbf", "edgecolors": "white"},
}


class Marks(NamedTuple):
    style: str  # "point", "origin" or "origins"
    label: str
    positions: Array


def draw_heat_map(path: Path, mixture: Mixtures, title: str, marks: list[Marks]) -> None:
    """Where the likeliest place would be a speck, a second panel shows it close up."""
    samples = sample(mixture, _SAMPLE_POINTS)
    positions, densities = samples.positions()[0], densities_at(mixture, *samples)[0]
    views = _views(positions, densities, marks)
    per_km2 = densities / _km2_per_square_degree(positions[:, 1])
    colours = colormaps["YlOrRd"](np.linspace(0.05, 0.9, 256))
    colours[:, 3] = np.minimum(np.linspace(0, 4, 256), 0.9)
    scale = ScalarMappable(LogNorm(np.quantile(per_km2, 0.02), per_km2.max()), ListedColormap(colours))
    regions = {coverage: prediction_shape(mixture, 0, coverage) for coverage in _REGION_STYLES}

    figure = Figure((12, 4.9) if len(views) > 1 else (8.5, 6), dpi=100, layout="constrained")
    panels = list(figure.subplots(1, len(views), squeeze=False)[0])
    for axes, view in zip(panels, views, strict=True):
        _draw_land(axes, view)
        axes.imshow(_heat(mixture, view), scale.cmap, scale.norm, extent=view, origin="lower", zorder=2)
        _draw_regions(axes, view, regions)
        for style, label, where in marks:
            axes.scatter(*view.placed(where).T, label=label, zorder=5, **_MARKER_STYLES[style])
        name = "Overview" if view is views[0] else "Close-up"
        axes.set_title(f"{name}: {view.holds(positions).mean():.0%} of the probability", fontsize=10)
        axes.set(xlim=view[:2], ylim=view[2:], aspect=view.aspect)
    figure.colorbar(scale, ax=panels, label="Probability per km²", shrink=0.75, pad=0.015)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(title, x=0.01, ha="left", fontsize=11, parse_math=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(path)


def _views(positions: Array, densities: Array, marks: list[Marks]) -> list[View]:
    likely = positions[densities >= np.quantile(densities, 0.1)]
    candidates = likely[::20]
    heart = candidates[(distance_km(candidates[:, None], candidates) < _CLOSE_UP_KM).sum(axis=1).argmax()]
    away_km = distance_km(likely, heart)
    framed = likely[away_km <= np.quantile(away_km, _FRAMED_SHARE)]
    overview = View.around(np.vstack([framed, *(mark.positions for mark in marks if mark.style != "origins")]))
    near = likely[away_km < _CLOSE_UP_KM]
    close_up = View.around(near)
    is_a_speck = close_up.width_deg < overview.width_deg / 6 and len(near) > len(positions) / 4
    return [overview, close_up] if is_a_speck else [overview]


def _km2_per_square_degree(lat: Array) -> Array:
    return KM_PER_DEGREE**2 * np.cos(np.radians(np.clip(lat, -89, 89)))


def _heat(mixture: Mixtures, view: View) -> Array:
    """Per km². Each component is widened by half a pixel, so that none falls between two."""
    west, east, south, north = view
    width, height = (east - west) / _PIXELS[0], (north - south) / _PIXELS[1]
    lon, lat = np.meshgrid(west + width * (np.arange(_PIXELS[0]) + 0.5), south + height * (np.arange(_PIXELS[1]) + 0.5))
    widened = mixture._replace(covariances=mixture.covariances + np.array([width, 0, height]) ** 2 / 4)
    densities = densities_at(widened, lon.reshape(1, -1), lat.reshape(1, -1)).reshape(lon.shape)
    return densities / _km2_per_square_degree(lat)


def _draw_land(axes: Axes, view: View) -> None:
    rings = [ring + np.array([shift, 0]) for shift in view.shifts_deg() for ring in country_rings()]
    axes.set_facecolor("#e3edf5")
    axes.add_collection(PolyCollection(rings, facecolors="#fafaf7", linewidths=0, zorder=1))
    axes.add_collection(LineCollection(rings, colors="0.5", linewidths=0.5, zorder=3))
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 3, 5, 6, 10]))
    axes.xaxis.set_major_formatter(lambda lon, _: _degrees((lon + 180) % 360 - 180, "WE"))
    axes.yaxis.set_major_formatter(lambda lat, _: _degrees(lat, "SN"))
    axes.tick_params(labelsize=8)


def _degrees(angle: float, sides: str) -> str:
    return f"{abs(angle):g}°{sides[int(angle > 0)] if angle % 180 else ''}"


def _draw_regions(axes: Axes, view: View, regions: dict[float, shapely.MultiPolygon]) -> None:
    for coverage, region in regions.items():
        joined = shapely.union_all([translate(region, shift) for shift in view.shifts_deg()])
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons_in(joined))]
        label = f"{coverage:.0%} region, {float(f'{area_km2(region):.2g}'):,.0f} km²"
        style = _REGION_STYLES[coverage]
        axes.add_collection(
            LineCollection(rings, colors="black", linewidths=1, linestyles=style, label=label, zorder=4)
        )
