"""Fitting and training, against the plain way with scikit-learn, by CPU time."""

import sys
from collections.abc import Callable, Iterator
from itertools import pairwise

from geoloc.density.em import EmSettings, Fit, fit_mixtures
from geoloc.estimators.options import TrainingOptions
from geoloc.estimators.origins import origins
from geoloc.estimators.paper.fitting import DEFAULT_MAX_COMPONENTS, component_counts, paper_ngrams
from geoloc.ragged import Array, take_rows
from geoloc.text.tokens import Texts
from geoloc.text.vocabulary import build_vocabulary
from tests.support.daemon import GEOLOC

from . import plain_training
from .workbench import ALGORITHMS, Workbench, children_cpu_s, least_seconds, run_quietly


def ngram_fitting(bench: Workbench, one_in: int = 1) -> tuple[list[Array], Callable[[int], Fit]]:
    """The origins of each n-gram, and our way of fitting them all on a number of threads."""
    ngrams = paper_ngrams(Texts.of(bench.training_posts, ("tx", "lo", "ln", "tz")), TrainingOptions())
    _, all_offsets, posts = build_vocabulary(ngrams.offsets, ngrams.keys, 3)
    offsets, index = take_rows(all_offsets, range(0, len(all_offsets) - 1, one_in))
    points, members = origins(bench.training_posts), posts[index]
    components = component_counts(offsets[1:] - offsets[:-1], DEFAULT_MAX_COMPONENTS)
    groups = [points[members[first:end]] for first, end in pairwise(offsets)]
    return groups, lambda threads: fit_mixtures(points, offsets, members, components, EmSettings(), threads)


def run_fitting(bench: Workbench) -> Iterator[str]:
    groups, fit_all = ngram_fitting(bench, one_in=4)
    plain = []
    plain_s = least_seconds(lambda: plain.extend(map(plain_training.fit, groups)), runs=1)
    ours_s, points = least_seconds(lambda: fit_all(1)), sum(map(len, groups))
    theirs = sum(mixture.score(group) * len(group) for mixture, group in zip(plain, groups, strict=True))
    yield (
        f"{plain_s / ours_s:.0f} times scikit-learn on {len(groups):,} n-grams "
        f"({ours_s:.2f} s against {plain_s:.1f} s); "
        f"log-likelihood a point {fit_all(1).log_likelihoods.sum() / points:.3f} against {theirs / points:.3f}"
    )


def run(bench: Workbench) -> Iterator[str]:
    output = bench.folder / "trained"
    plain = [sys.executable, "-m", "benchmarks.plain_training", bench.training_file, output]
    plain_s = least_seconds(lambda: run_quietly(plain), children_cpu_s, runs=1)
    for algorithm in ALGORITHMS:
        command = [*GEOLOC, "train", bench.training_file, "--output", output, "--algorithm", algorithm]
        ours_s = least_seconds(lambda command=command: run_quietly(command), children_cpu_s, runs=2)
        yield f"{algorithm}: {plain_s / ours_s:.1f} times the plain way ({ours_s:.1f} s against {plain_s:.0f} s)"
