"""Gathers the rows of a count as they pass, and draws them. Needs matplotlib."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..counts.division import Division
from ..counts.table import Count
from ..places.tree import Tree
from .count_map import count_map
from .count_plot import count_plot
from .count_series import CountSeries


class CountPictures:
    """They show only the rows that the table lists, so a hidden count stays hidden."""

    def __init__(self, division: Division, tree: Tree, map_path: Path | None, plot_path: Path | None) -> None:
        self._division, self._tree = division, tree
        self._map_path, self._plot_path = map_path, plot_path
        self._series = CountSeries()

    def drawing(self, groups: Iterable[Iterable[Count]]) -> Iterator[Iterator[Count]]:
        """The same groups of rows. The pictures are drawn again after each."""
        for rows in groups:
            yield map(self._series.add, rows)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
                if self._map_path:
                    count_map(self._series, self._division, self._tree).savefig(self._map_path)
                if self._plot_path:
                    count_plot(self._series).savefig(self._plot_path)
