"""From counts to a mix of places that is pulled towards the prior, except where the counts speak against it.

Among the parts of one place, each is either *usual*, with a rate near its prior's, or *changed*, with any rate. The
counts decide how likely each is. So chance is smoothed away, while a surge keeps its full size.
"""

import numpy as np
from scipy.special import expit, gammaln

from ..ragged import Array
from .hierarchy import Hierarchy

# All tuned by tools/count_accuracy.py, inside the training file.
# Of gamma distributions. While the mix is fitted, a usual rate is within about 7% of the prior's.
FITTING_SHAPE = 200.0
# Following a small drift magnifies the model's bias by as much as it gains. So in the end a rate that was fitted within
# about a fifth of the prior's is usual, and is pulled to within about 4%.
DRIFT_SHAPE, PULLED_SHAPE = 20.0, 500.0
CHANGED_SHARE = 0.01  # Of parts, before any is seen.
CHANGED_SHARE_WEIGHT = 3.0  # That guess counts as much as this many parts.
_TELLING_COUNT = 3.0  # A part with fewer posts, expected or seen, says little about its siblings.
_LONGEST_STEP = 0.5
_LAST_STEPS = 5
_TINY = 1e-12


class Shrinker:
    """The parts of a place are its children, and its own rest. Each call refines what the last one learned."""

    def __init__(self, hierarchy: Hierarchy, prior: Array) -> None:
        self._hierarchy = hierarchy
        self._inner = np.unique(hierarchy.parents)
        self._wholes = np.concatenate([hierarchy.parents[1:], self._inner])
        self._prior_shares = self._parts(prior, hierarchy.own(prior)) / prior[self._wholes]
        self._scales = np.ones(len(hierarchy))  # Usual parts shrink together when a sibling surges.
        self._changed_shares = np.full(len(hierarchy), CHANGED_SHARE)
        self.firmness = np.full(len(hierarchy), FITTING_SHAPE)  # How many posts the pull on each place is worth.

    def last_mix(self, own_counts: Array) -> Array:
        """From the fitted counts. Pulled this hard all along, the fit could stay at the prior despite a real change."""
        for _ in range(_LAST_STEPS):
            mix = self.mix(own_counts, DRIFT_SHAPE, PULLED_SHAPE)
        return mix

    def mix(self, own_counts: Array, usual_shape: float = FITTING_SHAPE, pulled_shape: float = FITTING_SHAPE) -> Array:
        """Each place's share of all posts."""
        totals, wholes = self._hierarchy.totals(own_counts), self._wholes
        seen = self._parts(totals, own_counts)
        expected = self._prior_shares * (self._scales * totals)[wholes] + _TINY
        changed = expit(_log_odds_of_change(seen, expected, self._changed_shares[wholes], usual_shape))
        if_usual = expected * (pulled_shape + seen) / (pulled_shape + expected)
        if_changed = (seen + 1) * (expected + seen) / (expected + seen + 2)
        rates = if_usual + changed * (if_changed - if_usual)
        whole_rates = self._by_whole(rates) + _TINY

        # A Newton step towards the likeliest scale, at which the rates add up to the counts.
        firmness = pulled_shape + changed * (1 - pulled_shape)
        curvature = self._by_whole(expected * firmness / (expected + firmness)) + _TINY
        self._scales *= np.exp(np.clip((totals - whole_rates) / curvature, -_LONGEST_STEP, _LONGEST_STEP))
        np.clip(self._scales, 1e-6, 1e3, out=self._scales)
        telling = (expected + seen) / (expected + seen + 2 * _TELLING_COUNT)
        self._changed_shares = (self._by_whole(telling * changed) + CHANGED_SHARE_WEIGHT * CHANGED_SHARE) / (
            self._by_whole(telling) + CHANGED_SHARE_WEIGHT
        )
        children = len(self._hierarchy) - 1
        self.firmness[1:] = firmness[:children]
        return self._hierarchy.along_paths(np.append(1.0, (rates / whole_rates[wholes])[:children]), np.multiply)

    def _parts(self, totals: Array, own: Array) -> Array:
        return np.concatenate([totals[1:], own[self._inner]])

    def _by_whole(self, values: Array) -> Array:
        return np.bincount(self._wholes, values, len(self._hierarchy))


def _log_odds_of_change(seen: Array, expected: Array, changed_share: Array, shape: float) -> Array:
    """A usual count is negative binomial. A changed one has a tail that falls as the square, so it may be any size."""
    log_usual = (
        gammaln(seen + shape)
        - gammaln(shape)
        - gammaln(seen + 1)
        - shape * np.log1p(expected / shape)
        - seen * np.log1p(shape / expected)
    )
    log_changed = np.log(expected / ((expected + seen) * (expected + seen + 1)))
    return log_changed - log_usual + np.log(changed_share / (1 - changed_share))
