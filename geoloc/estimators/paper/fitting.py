"""Fits a mixture to the origins of each n-gram."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ...density.em import Fit
from ...density.mixtures import Mixtures
from ...errors import TooLittleDataError
from ...posts.post import Post
from ...ragged import Array, offsets_from_lengths, take_rows
from ...text.ngrams import Ngrams
from ...text.tokens import FIELD_NAMES, Texts
from ...text.vocabulary import Vocabulary, build_vocabulary
from ..options import TrainingOptions
from ..origins import origins
from .ngrams import paper_ngrams
from .planes import fit_in_plane

DEFAULT_MAX_COMPONENTS = 20


@dataclass(frozen=True)
class FittedNgrams:
    """All that a weighting may look at. Mixtures and log-likelihoods have a row per n-gram of the vocabulary."""

    origins: Array
    vocabulary: Vocabulary
    mixtures: Mixtures
    log_likelihoods: Array

    @property
    def point_counts(self) -> Array:
        return np.diff(self.vocabulary.offsets)


def component_counts(points: Array, most: int) -> Array:
    return np.clip(np.floor(np.log2(points) / 2 + 0.5), 1, most).astype(np.int64)


class _FittedPart(NamedTuple):
    keys: Array
    fit: Fit
    cost_s: float


class Fitter:
    """Fits one set of posts, under as many options as are asked for. For one thread at a time.

    An n-gram's mixture depends on its own points alone, so none is tokenised or fitted twice.
    `saved_s` adds up what the work that was reused had cost, by `clock`.
    """

    def __init__(
        self,
        posts: Sequence[Post],
        all_fields: Sequence[str],
        threads: int | None,
        clock: Callable[[], float] = time.process_time,
    ) -> None:
        self.saved_s = 0.0
        self._posts, self._origins, self._all_fields = posts, origins(posts), tuple(all_fields)
        self._threads, self._clock = threads, clock
        self._tokenised: dict[object, tuple[Ngrams, float]] = {}
        self._fitted: dict[object, list[_FittedPart]] = {}

    def fit(self, options: TrainingOptions, reads_text: bool = True) -> FittedNgrams:
        if not reads_text:
            options = replace(options, min_instances=1, head_trim=0.0)
        wanted = options.fields or self._all_fields
        # Unified, an n-gram's points depend on which fields are read.
        fields = wanted if options.unify_fields else self._all_fields
        reading = (reads_text, fields, options.ngram_length, options.unify_fields)
        if reading in self._tokenised:
            ngrams, cost_s = self._tokenised[reading]
            self.saved_s += cost_s
        else:
            started_s = self._clock()
            ngrams = paper_ngrams(Texts.of(self._posts, fields), options, reads_text)
            self._tokenised[reading] = ngrams, self._clock() - started_s

        offsets, keys = ngrams.offsets, ngrams.keys
        if reads_text and wanted != fields:
            is_wanted = np.isin(FIELD_NAMES, wanted)[ngrams.fields]
            offsets, keys = offsets_from_lengths(is_wanted)[offsets], keys[is_wanted]
        vocabulary = build_vocabulary(offsets, keys, options.min_instances, options.head_trim)
        if not len(vocabulary.posts):
            raise TooLittleDataError(
                f"no n-gram was written by {options.min_instances} of the {len(self._posts)} users: "
                "train on more geotagged tweets, or lower min_instances"
            )
        parts = self._fitted.setdefault((reading, options.max_components, options.projection), [])
        return FittedNgrams(self._origins, vocabulary, *self._fit_the_rest(vocabulary, options, parts))

    def _fit_the_rest(self, vocabulary: Vocabulary, options: TrainingOptions, parts: list[_FittedPart]) -> Fit:
        keys = vocabulary.table.keys
        is_new = np.ones(len(keys), np.bool_)
        for part in parts:
            rows = vocabulary.table.find(part.keys)
            is_new[rows[rows >= 0]] = False
            self.saved_s += part.cost_s if (rows >= 0).any() else 0.0
        if is_new.any():
            started_s = self._clock()
            offsets, index = take_rows(vocabulary.offsets, is_new)
            components = component_counts(np.diff(offsets), options.max_components or DEFAULT_MAX_COMPONENTS)
            members = vocabulary.posts[index]
            fit = fit_in_plane(options.projection, self._origins, offsets, members, components, self._threads)
            parts.append(_FittedPart(keys[is_new], fit, self._clock() - started_s))
            if is_new.all():
                return fit
        all_keys = np.concatenate([part.keys for part in parts])
        order = np.argsort(all_keys)
        rows = order[np.searchsorted(all_keys[order], keys)]
        return Fit(
            Mixtures.concatenate([part.fit.mixtures for part in parts]).take(rows),
            np.concatenate([part.fit.log_likelihoods for part in parts])[rows],
        )
