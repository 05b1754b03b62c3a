"""Trains and restores the paper's algorithms, which differ in their weighting."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from ...places.places import Places
from ...posts.post import Post
from ...text.keys import KeyTable
from ...text.paper_tokenizer import TOKENIZER
from ..description import Description
from ..estimator import Estimator, Progress, Training
from ..options import MAX_COMPONENTS, TrainingOptions
from ..stored import StoredArrays
from .fitting import Fitter
from .weighted_ngrams import WeightedNgrams
from .weightings import Weighting


@dataclass(frozen=True)
class PaperAlgorithm:
    weighting: Weighting
    default_fields: tuple[str, ...] = ("tx", "lo", "ln", "tz")

    def train(self, posts: Sequence[Post], training: Training) -> Estimator:
        options, _, threads, progress = training
        return self.train_with(Fitter(posts, options.fields or self.default_fields, threads), options, progress)

    def train_with(self, fitter: Fitter, options: TrainingOptions, progress: Progress) -> Estimator:
        """Experiments share one fitter between many options."""
        weighting = self.weighting
        progress("fitting n-grams", 0.0)
        fitted = fitter.fit(
            replace(options, max_components=1) if weighting.one_gaussian else options, weighting.reads_text
        )
        progress("weighting n-grams", 0.7)
        log_weights = weighting.log_weights(fitted)
        return WeightedNgrams(options, fitted.vocabulary.table, fitted.mixtures, log_weights, weighting.reads_text)

    def restore(
        self, arrays: StoredArrays, description: Description, options: TrainingOptions, places: Places
    ) -> Estimator:
        description.require_tokenizer(TOKENIZER)
        keys = arrays.keys("keys")
        mixtures, log_weights = (
            arrays.mixtures(len(keys), MAX_COMPONENTS),
            arrays.get("log_weights", np.float64, len(keys)),
        )
        return WeightedNgrams(options, KeyTable.of(keys), mixtures, log_weights, self.weighting.reads_text)
