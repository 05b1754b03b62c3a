"""Adds up the records' probabilities by place, for the metrics and the live page. That is the plain sum."""

import logging
from collections.abc import Sequence

import numpy as np

from geoloc.places.tree import COUNTRY, SUBDIVISION, Tree
from geoloc.records.named_places import NamedPlaces

from . import metrics

_log = logging.getLogger(__name__)


class PlaceCounts:
    """It has a series for every country, and for every subdivision of the chosen ones, from the start."""

    def __init__(self, tree: Tree, subdivisions_of: Sequence[str]) -> None:
        chosen = [tree.find(code.upper()) for code in subdivisions_of]
        if unknown := [code for code, node in zip(subdivisions_of, chosen, strict=True) if node < 0]:
            _log.warning(
                "metrics.subdivisions_of names %s, which is no country. Use codes such as US or GB.", unknown[0]
            )
        subdivisions = np.array(tree.nodes_of(SUBDIVISION))
        self._size = int(tree.level_starts[SUBDIVISION + 1])
        self._levels = [
            (metric, nodes, [(tree.code(node),) for node in nodes.tolist()])
            for metric, nodes in (
                (metrics.COUNTRY_TWEETS, np.array(tree.nodes_of(COUNTRY))),
                (metrics.SUBDIVISION_TWEETS, subdivisions[np.isin(tree.parents[subdivisions], chosen)]),
            )
        ]
        self._is_chosen = np.isin(np.arange(self._size), chosen)
        for metric, _, keys in self._levels:
            metric.add(dict.fromkeys(keys, 0.0))

    def add(self, named: NamedPlaces) -> None:
        """What no listed place has goes to the series "other"."""
        listed, probabilities = named.nodes[:, : SUBDIVISION + 1], named.probabilities[:, : SUBDIVISION + 1]
        sums = np.bincount(np.maximum(listed, 0).ravel(), probabilities.ravel(), self._size)
        for (metric, nodes, keys), whole in zip(self._levels, (len(listed), sums[self._is_chosen].sum()), strict=True):
            found = sums[nodes]
            amounts = {keys[at]: float(found[at]) for at in np.flatnonzero(found).tolist()}
            metric.add(amounts | {("other",): max(float(whole - found.sum()), 0.0)})
