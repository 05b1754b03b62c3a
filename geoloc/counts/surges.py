"""Flags the counts that are well above their place's own recent level.

The method is that of Farrington, Andrews, Beale and Catchpole (1996): an overdispersed Poisson model of the baseline,
with past outbreaks weighed down, and a threshold on the scale of the 2/3 power. Here the model has the volume of the
other places as its offset and a factor for the weekday. Recent periods weigh more, in place of a trend.
"""

from collections import deque
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..ragged import Array
from .periods import DAY_MS

BASELINE_PERIODS = 28
LEAST_BASELINE_PERIODS = 7
LEAST_SURGE = 5.0
# Tuned with tools/surge_accuracy.py, on the first 73 of its days, and on places that are too small for its table.
FALSE_ALARM_SHARE = 0.015
_HALF_LIFE_PERIODS = 14
# A few periods tell a place's noise badly, so they are joined by some that swing by this share, beyond chance.
_ASSUMED_PERIODS, _ASSUMED_SWING = 8, 0.15
_WEEKDAY_DOUBT = 3.0  # Each weekday comes only four times, so its factor is pulled this much harder towards 1.
# A run of high or low periods tends to go on: this share of the last few residuals is expected again.
_RUN_SHARE, _RUN_HALF_LIFE_PERIODS, _MOST_RUN_SD = 0.75, 2, 2.0
_OUTBREAK_SD = 2.58
_LEAST_REMEMBERED = 0.05
_REFERENCE_PLACES = 300
_MOST_REFERENCE_WEIGHT = 10.0  # In posts, so that a few large places cannot pass their surge off as the volume.
_USUAL_SWING = 0.1  # Of a place's count around the volume, beyond chance.
_CLEAR_CHANGE_SD = 4.0
_ALWAYS_CLEAR_CHANGE = 0.35  # In the logarithm of the volume.
_VOTE_FOR_NO_CHANGE = 0.3  # It decides where there are no other places.
_LEAST_RATE = 0.25


class _Period(NamedTuple):
    start: datetime
    places: Array
    counts: Array
    posts: float


class SurgeDetector:
    """Give it the periods in order. It looks only back, so following a stream gives the same flags as a file."""

    def __init__(self, period_ms: int) -> None:
        self._period_ms = period_ms
        self._span = timedelta(milliseconds=BASELINE_PERIODS * max(period_ms, DAY_MS), hours=2)
        self._past: deque[_Period] = deque()

    def judge(self, start: datetime, counts: Array, variances: Array, posts: float) -> Array | None:
        """Whether each count is a surge, or None while there are too few periods to compare with."""
        while self._past and start - self._past[0].start > self._span:
            self._past.popleft()
        baseline = self._baseline(start)
        remembered = np.flatnonzero(counts >= _LEAST_REMEMBERED).astype(np.int32)
        now = _Period(start, remembered, counts[remembered].astype(np.float32), posts)
        self._past.append(now)
        if len(baseline) < LEAST_BASELINE_PERIODS:
            return None
        places, table = _table([*baseline, now], counts)
        weekdays = np.array([period.start.weekday() for period in (*baseline, now)])
        if self._period_ms > DAY_MS:
            weekdays[:] = 0
        limits = _thresholds(table[:-1], _volumes(table), weekdays, np.append(variances[places], 0))[:-1]
        is_surge = np.zeros(len(counts), np.bool_)
        is_surge[places] = counts[places] > np.maximum(limits, LEAST_SURGE)
        return is_surge

    def _baseline(self, start: datetime) -> list[_Period]:
        """Places wake at different hours, so part of a day is best compared with that part of other days."""
        alike = [period for period in self._past if period.start.time() == start.time()]
        return (alike if len(alike) >= LEAST_BASELINE_PERIODS else list(self._past))[-BASELINE_PERIODS:]


def _table(periods: list[_Period], counts: Array) -> tuple[Array, Array]:
    """The places that matter, and (periods, those places + 1) counts. The last column has all other posts."""
    usual = np.sum([np.bincount(period.places, period.counts, len(counts)) for period in periods[:-1]], axis=0)
    places = np.union1d(np.argsort(-usual, kind="stable")[:_REFERENCE_PLACES], np.flatnonzero(counts > LEAST_SURGE))
    table = np.zeros((len(periods), len(places) + 1))
    for row, period in zip(table, periods, strict=True):
        _, here, there = np.intersect1d(places, period.places, assume_unique=True, return_indices=True)
        row[here] = period.counts[there]
        row[-1] = max(period.posts - row.sum(), 0)
    return places, table


def _volumes(table: Array) -> Array:
    """For each period and place, how busy the other places are, where 1 is usual."""
    usual = table[:-1].mean(axis=0) + 1e-9
    weights = usual / (1 + usual / _MOST_REFERENCE_WEIGHT)
    counts, other_weights = table, weights.sum() - weights + _VOTE_FOR_NO_CHANGE
    for _ in range(3):
        votes = weights * counts / usual
        volumes = (votes.sum(axis=1, keepdims=True) - votes + _VOTE_FOR_NO_CHANGE) / other_weights
        expected = volumes * usual
        counts = np.minimum(table, expected + 1 + 1.5 * np.sqrt(expected + (_USUAL_SWING * expected) ** 2))
    # A change of volume that chance could explain would only add noise, so it is faded out.
    squares = weights**2 / usual
    chance_sd = np.sqrt(squares.sum() - squares + 1e-9) / other_weights
    clarity = (np.log(volumes) / np.minimum(_CLEAR_CHANGE_SD * chance_sd, _ALWAYS_CLEAR_CHANGE)) ** 4
    return volumes ** (clarity / (1 + clarity))


def _thresholds(past: Array, volumes: Array, weekdays: Array, own_variances: Array) -> Array:
    """`volumes` and `weekdays` have a row more than `past`, for the period that is judged."""
    ages = np.arange(len(past))[::-1]
    recency = 0.5 ** (ages[:, None] / _HALF_LIFE_PERIODS)
    weights = np.ones_like(past) * recency / recency.mean()
    for _ in range(2):
        rates, support = _weekday_rates(past, volumes[:-1], weights, weekdays[:-1])
        fitted = rates[weekdays[:-1]] * volumes[:-1]
        freedom = len(past) - (weights * volumes[:-1] / support[weekdays[:-1]]).sum(axis=0)
        squares = (weights * (past - fitted) ** 2 / fitted).sum(axis=0)
        assumed = _ASSUMED_PERIODS * (1 + _ASSUMED_SWING**2 * fitted.mean(axis=0))
        dispersion = np.maximum((squares + assumed) / (np.maximum(freedom, 1) + _ASSUMED_PERIODS), 1)
        residuals = 1.5 * (past ** (2 / 3) - fitted ** (2 / 3)) / (fitted ** (1 / 6) * np.sqrt(dispersion))
        weights = recency * np.where(residuals > _OUTBREAK_SD, 1 / np.maximum(residuals, 1) ** 2, 1)
        weights /= weights.mean(axis=0)
    expected = rates[weekdays[-1]] * volumes[-1]
    ordinary = np.where(residuals > _OUTBREAK_SD, 0, residuals.clip(-_MOST_RUN_SD, _MOST_RUN_SD))
    run_sd = np.average(ordinary, 0, 0.5 ** (ages / _RUN_HALF_LIFE_PERIODS))
    expected = np.maximum(expected + _RUN_SHARE * run_sd * np.sqrt(dispersion * expected), expected / 2)
    # The baseline's dispersion already holds the usual doubt about a count.
    variance = np.maximum(dispersion * expected * (1 + volumes[-1] / support[weekdays[-1]]), own_variances)
    deviations = stdtrit(len(past) - 1 + _ASSUMED_PERIODS, 1 - FALSE_ALARM_SHARE)
    return expected * (1 + 2 / 3 * deviations * np.sqrt(variance) / expected) ** 1.5


def _weekday_rates(past: Array, volumes: Array, weights: Array, weekdays: Array) -> tuple[Array, Array]:
    """(7, places): each weekday's rate, and the volume that it rests on.

    A weekday is pulled towards the place's overall rate, as far as chance would explain the differences between them.
    """
    days = (weekdays == np.arange(7)[:, None]).astype(np.float64)
    counts, exposure = days @ (weights * past), days @ (weights * volumes)
    rate = np.maximum(counts.sum(axis=0) / exposure.sum(axis=0), _LEAST_RATE)
    own = np.where(exposure > 0, counts / np.maximum(exposure, 1e-9), rate)
    seen_days = len(np.unique(weekdays))
    within = (weights * volumes * (past / volumes - own[weekdays]) ** 2).sum(axis=0) / max(len(past) - seen_days, 1)
    within = np.maximum(within, rate)
    between = ((exposure * (own - rate) ** 2).sum(axis=0) - (seen_days - 1) * within) / exposure.sum(axis=0)
    pull = _WEEKDAY_DOUBT * within / np.maximum(between, 1e-9)  # The volume that the overall rate counts for.
    rates = rate + exposure / (exposure + pull) * (own - rate)
    return np.maximum(rates, _LEAST_RATE), np.minimum(exposure + pull, exposure.sum(axis=0))
