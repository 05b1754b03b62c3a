"""Fits a mixture to the origins of each n-gram."""

from dataclasses import dataclass

import numpy as np

from ...density.em import EmSettings, fit_mixtures
from ...density.mixtures import Mixtures
from ...errors import TooLittleDataError
from ...options import TrainingOptions
from ...ragged import Array
from ...text import paper_tokenizer
from ...text.ngrams import Ngrams, find_ngrams
from ...text.tokens import Texts
from ...text.vocabulary import Vocabulary, build_vocabulary

DEFAULT_MAX_COMPONENTS = 20


@dataclass(frozen=True)
class FittedNgrams:
    """All that a weighting may look at. Mixtures and log-likelihoods have a row per n-gram of the vocabulary."""

    origins: Array
    vocabulary: Vocabulary
    mixtures: Mixtures
    log_likelihoods: Array


def paper_ngrams(texts: Texts, options: TrainingOptions) -> Ngrams:
    return find_ngrams(paper_tokenizer.tokenize(texts), options.ngram_length, unify_fields=options.unify_fields)


def component_counts(points: Array, most: int) -> Array:
    return np.clip(np.floor(np.log2(points) / 2 + 0.5), 1, most).astype(np.int64)


def fit_ngrams(ngrams: Ngrams, origins: Array, options: TrainingOptions, threads: int | None) -> FittedNgrams:
    vocabulary = build_vocabulary(ngrams.offsets, ngrams.keys, options.min_instances, options.head_trim)
    if not len(vocabulary.posts):
        raise TooLittleDataError(
            f"no n-gram was written by {options.min_instances} of the {len(origins)} users: "
            "train on more geotagged tweets, or lower min_instances"
        )
    components = component_counts(np.diff(vocabulary.offsets), options.max_components or DEFAULT_MAX_COMPONENTS)
    fit = fit_mixtures(origins, vocabulary.offsets, vocabulary.posts, components, EmSettings(), threads)
    return FittedNgrams(origins, vocabulary, fit.mixtures, fit.log_likelihoods)
