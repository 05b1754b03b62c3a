"""The trained estimator."""

import msgspec
import numpy as np

from ...density.mixtures import Mixtures
from ...places.places import Places
from ...posts.post import post_of
from ...ragged import Array
from ...text.folding_tokenizer import TOKENIZER
from ...text.tokens import Texts
from ..description import Description
from ..estimator import Estimates
from ..options import TrainingOptions
from .constants import GateConstants
from .learned import PRIOR_ROW, Learned
from .steps import features
from .steps.candidates import CandidateSelector
from .steps.dither import dither
from .steps.evidence import gather_evidence
from .steps.matches import GAZETTEER, find_matches
from .steps.merging import merge
from .steps.network import Network
from .steps.point import best_points
from .steps.tokens import read_words

NETWORK_PREFIX = "gate"
_POSTS_AT_ONCE = 32  # Their features and activations fit in the processor's cache.


class Gate:
    """`variance_scale` is calibration's factor on every covariance."""

    def __init__(
        self,
        options: TrainingOptions,
        constants: GateConstants,
        places: Places,
        learned: Learned,
        network: Network,
        variance_scale: float,
    ) -> None:
        self.options, self.constants, self.places = options, constants, places
        self.learned, self.network, self.variance_scale = learned, network, variance_scale
        self.selector = CandidateSelector(learned, constants, places)

    def estimate(self, texts: Texts) -> Estimates:
        words = read_words(texts, self.options.ngram_length)  # 1. Tokens
        matches = find_matches(words, self.selector.knowledge)  # 2. Matches
        merged, sources, weights = [], [], []
        for first in range(0, max(words.posts, 1), _POSTS_AT_ONCE):
            end = min(first + _POSTS_AT_ONCE, words.posts)
            candidates = self.selector.select(matches, first, end)  # 3. Agreement, and 4. Candidates
            by_width = self.network.weigh(candidates.features, candidates.counts)  # 5. The gate
            merged.append(merge(candidates.shapes, by_width, self.constants, self.variance_scale))  # 6. Merging
            sources.append(candidates.matches)
            weights.append(by_width @ np.ones(self.constants.widths, np.float32))
        mixtures = Mixtures.concatenate(merged)
        points = best_points(mixtures)  # 7. The point
        mixtures = dither(mixtures, words.ngrams, self.constants)  # 8. Dither
        evidence, used = gather_evidence(words.tokens.chars, matches, np.concatenate(sources), np.concatenate(weights))
        return Estimates(mixtures, points, evidence, np.diff(words.ngrams.offsets), matches.known, used)

    def ngram_mixture(self, field: str, ngram: str) -> Mixtures:
        """A batch of one: what was learned of these words, or else their places in the gazetteer, or else empty."""
        words = read_words(Texts.of([post_of(field, ngram)], [field]), self.options.ngram_length)
        matches = find_matches(words, self.selector.knowledge)
        for match in matches.items[: matches.offsets[1]]:
            if match["start"] == 0 and match["end"] == len(words.tokens.chars):
                if match["source"] == GAZETTEER:
                    return _in_double_precision(self.places.names.mixture(match["row"]))
                return _in_double_precision(self.learned.mixtures.take([match["row"]]))
        return Mixtures.with_sizes([0])

    def prior(self) -> Mixtures:
        return _in_double_precision(self.learned.mixtures.take([self.learned.mixtures.rows + PRIOR_ROW]))

    def arrays(self) -> dict[str, Array]:
        scale = np.array([self.variance_scale])
        return {**self.learned.arrays(), **self.network.arrays(NETWORK_PREFIX), "variance_scale": scale}

    def description(self) -> Description:
        return Description(
            tokenizer=TOKENIZER,
            cells_edition=self.places.cells_edition,
            names_edition=self.places.names_edition,
            features=features.FEATURE_NAMES,
            constants=msgspec.to_builtins(self.constants),
        )


def _in_double_precision(mixture: Mixtures) -> Mixtures:
    weights, means, covariances = (column.astype(np.float64) for column in mixture[1:])
    return Mixtures(mixture.offsets, weights / weights.sum(), means, covariances)
