"""Trains and restores the paper's algorithms, which differ in their weighting."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...options import MAX_COMPONENTS, TrainingOptions
from ...origins import origins
from ...posts.post import Post
from ...stored import StoredArrays
from ...text.keys import KeyTable
from ...text.tokens import Texts
from ..estimator import Estimator, Progress
from .fitting import fit_ngrams, paper_ngrams
from .weighted_ngrams import WeightedNgrams
from .weightings import Weighting


@dataclass(frozen=True)
class PaperAlgorithm:
    weighting: Weighting
    default_fields: tuple[str, ...] = ("tx", "lo", "ln", "tz")

    def train(
        self, posts: Sequence[Post], options: TrainingOptions, threads: int | None, progress: Progress
    ) -> Estimator:
        progress("tokenising", 0.0)
        ngrams = paper_ngrams(Texts.of(posts, options.fields or self.default_fields), options)
        progress("fitting n-grams", 0.2)
        fitted = fit_ngrams(ngrams, origins(posts), options, threads)
        progress("weighting n-grams", 0.8)
        return WeightedNgrams(options, fitted.vocabulary.table, fitted.mixtures, self.weighting(fitted))

    def restore(self, arrays: StoredArrays, options: TrainingOptions) -> Estimator:
        keys = arrays.keys("keys")
        mixtures = arrays.mixtures(len(keys), MAX_COMPONENTS)
        return WeightedNgrams(options, KeyTable.of(keys), mixtures, arrays.get("log_weights", np.float64, len(keys)))
