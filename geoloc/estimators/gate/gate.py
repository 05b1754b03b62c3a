"""The trained estimator."""

import numpy as np

from ...density.mixtures import Mixtures
from ...places.places import shipped_places
from ...posts.post import post_of
from ...ragged import Array
from ...text.tokens import Texts
from ..estimator import Estimates
from ..options import TrainingOptions
from .candidates import Picker
from .dither import dithered, fingerprints_of
from .evidence import gather_evidence
from .lexicon import Learned, Lexicon
from .matching import END, GAZETTEER, ROW, SOURCE, START, find_matches
from .network import Network, softmax
from .reduction import best_points, reduce

_POSTS_AT_ONCE = 32  # Their features and activations fit in the processor's cache.


class Gate:
    """`variance_scale` is calibration's factor on every covariance."""

    def __init__(self, options: TrainingOptions, learned: Learned, network: Network, variance_scale: float) -> None:
        self.options, self.learned, self.network, self.variance_scale = options, learned, network, variance_scale
        self.picker = Picker(Lexicon.of(learned))

    def arrays(self) -> dict[str, Array]:
        return {**self.learned.arrays(), **self.network.arrays(), "variance_scale": np.array([self.variance_scale])}

    def ngram_mixture(self, field: str, ngram: str) -> Mixtures:
        """A batch of one: what was learned of these words, or else their places in the gazetteer, or else empty."""
        texts = Texts.of([post_of(field, ngram)], [field])
        matches = find_matches(texts, self.options, self.picker.lexicon.table)
        for match in matches.columns[: matches.offsets[1]]:
            if match[START] == 0 and match[END] == len(matches.ngrams.chars):
                known = (
                    shipped_places().names.mixture(match[ROW])
                    if match[SOURCE] == GAZETTEER
                    else self.learned.mixtures.take([match[ROW]])
                )
                weights, means, covariances = (column.astype(np.float64) for column in known[1:])
                return Mixtures(known.offsets, weights / weights.sum(), means, covariances)
        return Mixtures.with_sizes([0])

    def estimate(self, texts: Texts) -> Estimates:
        matches = find_matches(texts, self.options, self.picker.lexicon.table)
        posts = len(matches.known)
        parts, sources, weights = [], [], []
        for first in range(0, max(posts, 1), _POSTS_AT_ONCE):
            candidates = self.picker.pick(matches, first, min(first + _POSTS_AT_ONCE, posts))
            by_width = softmax(self.network.logits(candidates.features, candidates.counts))
            parts.append(reduce(candidates.shapes, by_width, self.variance_scale))
            sources.append(candidates.matches)
            weights.append(by_width @ np.ones(by_width.shape[2], np.float32))
        mixtures = Mixtures.concatenate(parts)
        evidence, used = gather_evidence(matches, np.concatenate(sources), np.concatenate(weights))
        points, ngrams = best_points(mixtures), matches.ngrams
        mixtures = dithered(mixtures, fingerprints_of(ngrams.offsets, ngrams.keys))
        return Estimates(mixtures, points, evidence, np.diff(ngrams.offsets), matches.known, used)
