"""Expectation maximisation for many small Gaussian mixtures at once, with longitude wrapping."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import kernel, map_in_threads, routine
from ..ragged import Array, offsets_from_lengths, split_evenly
from .fast_math import exp_negative
from .geodesy import wrap
from .mixtures import Mixtures
from .seeding import seed_clusters

_POINTS_PER_TASK = 20_000
_BLOCK = 128  # Points whose responsibilities are held at once, so that they stay in the processor's cache.
_NO_POINTS = 1e-9


class EmSettings(NamedTuple):
    added_variance_deg2: float = 0.001
    max_steps: int = 1000
    tolerance: float = 1e-3  # The gain in mean log-likelihood under which a fit has converged.
    lloyd_steps: int = 300


class Fit(NamedTuple):
    mixtures: Mixtures
    log_likelihoods: Array  # Of each mixture's own points, summed.


def fit_mixtures(
    positions: Array,
    offsets: Array,
    members: Array,
    components: Array,
    settings: EmSettings,
    threads: int | None = None,
) -> Fit:
    """Fit row `i` to `positions[members[offsets[i]:offsets[i + 1]]]`, with up to `components[i]` components."""
    fitted, log_likelihoods = Mixtures.with_sizes(components), np.empty(len(components))
    positions, members = np.ascontiguousarray(positions, np.float64), members.astype(np.int32, copy=False)

    def fit_rows(rows: tuple[int, int]) -> None:
        first, end = rows
        most_points, most_components = np.diff(offsets[first : end + 1]).max(), components[first:end].max()
        room = np.empty((3, most_points)), np.empty(most_points, np.int64), np.empty((most_components, 6))
        shares = np.empty((most_components + 2, _BLOCK), np.float32)
        _fit_rows(positions, offsets, members, first, end, settings, fitted, log_likelihoods, *room, shares)

    list(map_in_threads(fit_rows, split_evenly(offsets, _POINTS_PER_TASK), threads))
    used = fitted.weights > 0
    offsets = offsets_from_lengths(used)[fitted.offsets]
    return Fit(Mixtures(offsets, fitted.weights[used], fitted.means[used], fitted.covariances[used]), log_likelihoods)


@routine
def _expect(lon: Array, lat: Array, weights: Array, means: Array, covs: Array, sums: Array, shares: Array) -> float:
    """Add a block of points to each component's moments about its mean. Returns their log-likelihood."""
    count, peaks, totals = len(lon), len(shares) - 2, len(shares) - 1
    for point in range(count):
        shares[peaks, point], shares[totals, point] = -np.inf, 0
    for k in range(len(weights)):
        determinant = covs[k, 0] * covs[k, 2] - covs[k, 1] ** 2
        log_height = math.log(max(weights[k], 1e-300) / (2 * math.pi * math.sqrt(determinant)))
        xx, xy, yy = -0.5 * covs[k, 2] / determinant, covs[k, 1] / determinant, -0.5 * covs[k, 0] / determinant
        mean_lon, mean_lat = means[k, 0], means[k, 1]
        for point in range(count):
            dx, dy = wrap(lon[point] - mean_lon), lat[point] - mean_lat
            shares[k, point] = log_height + xx * dx * dx + xy * dx * dy + yy * dy * dy
        for point in range(count):
            shares[peaks, point] = max(shares[peaks, point], shares[k, point])
    for k in range(len(weights)):
        for point in range(count):
            share = exp_negative(shares[k, point] - shares[peaks, point])
            shares[k, point] = share
            shares[totals, point] += share
    # Each total lies between 1 and the number of components, so one logarithm serves the whole block.
    peak_sum, product = 0.0, 1.0
    for point in range(count):
        peak_sum += shares[peaks, point]
        product *= shares[totals, point]
        shares[totals, point] = np.float32(1) / shares[totals, point]
    for k in range(len(weights)):
        mean_lon, mean_lat = means[k, 0], means[k, 1]
        n = x = y = xx = xy = yy = 0.0
        for point in range(count):
            part = np.float64(shares[k, point] * shares[totals, point])
            dx, dy = wrap(lon[point] - mean_lon), lat[point] - mean_lat
            n, x, y = n + part, x + part * dx, y + part * dy
            xx, xy, yy = xx + part * dx * dx, xy + part * dx * dy, yy + part * dy * dy
        for moment, value in enumerate((n, x, y, xx, xy, yy)):
            sums[k, moment] += value
    return peak_sum + math.log(product)


@routine
def _maximise(sums: Array, added_variance_deg2: float, weights: Array, means: Array, covs: Array) -> None:
    """Set the parameters from the moments, and clear those."""
    total = 0.0
    for k in range(len(weights)):
        total += sums[k, 0] if sums[k, 0] > _NO_POINTS else 0.0
    for k in range(len(weights)):
        n = max(sums[k, 0], _NO_POINTS)
        dx, dy = sums[k, 1] / n, sums[k, 2] / n
        weights[k] = n / total if n > _NO_POINTS else 0.0
        means[k, 0], means[k, 1] = wrap(means[k, 0] + dx), means[k, 1] + dy
        covs[k, 0] = sums[k, 3] / n - dx * dx + added_variance_deg2
        covs[k, 1] = sums[k, 4] / n - dx * dy
        covs[k, 2] = sums[k, 5] / n - dy * dy + added_variance_deg2
        for moment in range(6):
            sums[k, moment] = 0.0


@kernel
def _fit_rows(
    positions: Array,
    offsets: Array,
    members: Array,
    first_row: int,
    end_row: int,
    settings: EmSettings,
    fitted: Mixtures,
    log_likelihoods: Array,
    columns: Array,
    labels: Array,
    sums: Array,
    shares: Array,
) -> None:
    for row in range(first_row, end_row):
        count, start, end = offsets[row + 1] - offsets[row], fitted.offsets[row], fitted.offsets[row + 1]
        lon, lat = columns[0, :count], columns[1, :count]
        for point in range(count):
            member = members[offsets[row] + point]
            lon[point], lat[point] = positions[member, 0], positions[member, 1]
        clusters = seed_clusters(lon, lat, fitted.means[start:end], settings.lloyd_steps, columns[2], labels, sums)
        for unused in range(start + clusters, end):
            fitted.weights[unused] = 0.0
        end = start + clusters
        weights, means, covs = fitted.weights[start:end], fitted.means[start:end], fitted.covariances[start:end]

        for k in range(clusters):
            for moment in range(6):
                sums[k, moment] = 0.0
        for point in range(count):
            k = labels[point]
            dx, dy = wrap(lon[point] - means[k, 0]), lat[point] - means[k, 1]
            for moment, value in enumerate((1.0, dx, dy, dx * dx, dx * dy, dy * dy)):
                sums[k, moment] += value

        log_likelihood = -np.inf
        for _ in range(settings.max_steps + 1):
            _maximise(sums, settings.added_variance_deg2, weights, means, covs)
            before, log_likelihood = log_likelihood, 0.0
            for block in range(0, count, _BLOCK):
                stop = block + _BLOCK
                log_likelihood += _expect(lon[block:stop], lat[block:stop], weights, means, covs, sums, shares)
            if abs(log_likelihood - before) < settings.tolerance * count:
                break
        log_likelihoods[row] = log_likelihood
