"""The paper's message density: the weighted sum of the mixtures of its n-grams."""

import math
from dataclasses import dataclass

import numpy as np

from ...compiled import kernel
from ...density.mixtures import Mixtures
from ...posts.post import post_of
from ...ragged import Array, offsets_from_lengths, take_rows
from ...text.keys import KeyTable
from ...text.paper_tokenizer import TOKENIZER
from ...text.tokens import Texts
from ..description import Description
from ..estimator import EVIDENCE_SHARE, Estimates, Evidence
from ..options import TrainingOptions
from .ngrams import paper_ngrams, whole_keys

_PRUNING_RATIO = 0.001
_NGRAMS_IN_PRIOR = 2000


@dataclass(frozen=True)
class WeightedNgrams:
    options: TrainingOptions
    table: KeyTable
    mixtures: Mixtures
    log_weights: Array
    reads_text: bool = True

    def arrays(self) -> dict[str, Array]:
        return {"keys": self.table.keys, "log_weights": self.log_weights, **self.mixtures._asdict()}

    def description(self) -> Description:
        return Description(tokenizer=TOKENIZER)

    def prior(self) -> Mixtures:
        """It keeps no mixture of all users, so this is the mean of those of an even sample of its n-grams."""
        rows = np.arange(0, self.mixtures.rows, self.mixtures.rows // _NGRAMS_IN_PRIOR + 1)
        _, weights, means, covariances = self.mixtures.take(rows)
        return Mixtures(np.array([0, len(weights)]), weights / max(len(rows), 1), means, covariances)

    def ngram_mixture(self, field: str, ngram: str) -> Mixtures:
        """A batch of one, which is empty if the model lacks the n-gram."""
        ngrams = paper_ngrams(Texts.of([post_of(field, ngram)], [field]), self.options)
        rows = self.table.find(whole_keys(ngrams))
        return self.mixtures.take(rows) if len(rows) and rows[0] >= 0 else Mixtures.with_sizes([0])

    def estimate(self, texts: Texts) -> Estimates:
        ngrams = paper_ngrams(texts, self.options, self.reads_text)
        rows = self.table.find(ngrams.keys)
        known, used, listed = np.zeros((3, len(ngrams.offsets) - 1), np.int64)
        chosen, shares = np.empty(len(rows), np.int64), np.empty(len(rows))
        _choose(ngrams.offsets, rows, self.log_weights, chosen, shares, known, used, listed)
        used_offsets = offsets_from_lengths(used)
        chosen, shares = chosen[: used_offsets[-1]], shares[: used_offsets[-1]]

        parts, components = take_rows(self.mixtures.offsets, rows[chosen])
        mixtures = Mixtures(
            parts[used_offsets],
            self.mixtures.weights[components] * np.repeat(shares, np.diff(parts)),
            self.mixtures.means.take(components, axis=0),
            self.mixtures.covariances.take(components, axis=0),
        )
        is_listed = np.arange(len(chosen)) < np.repeat(used_offsets[:-1] + listed, used)
        shown = chosen[is_listed]
        evidence = Evidence(
            ngrams.chars,
            offsets_from_lengths(listed),
            ngrams.fields[shown],
            ngrams.starts[shown],
            ngrams.ends[shown],
            shares[is_listed],
            np.zeros(len(shown), np.bool_),
        )
        return Estimates(mixtures, mixtures.mean_points(), evidence, np.diff(ngrams.offsets), known, used)


@kernel
def _choose(
    offsets: Array,
    rows: Array,
    log_weights: Array,
    chosen: Array,
    shares: Array,
    known: Array,
    used: Array,
    listed: Array,
) -> None:
    """List each post's n-grams that survive pruning, heaviest first, with their shares of its weight."""
    count = 0
    for post in range(len(offsets) - 1):
        heaviest = -np.inf
        for at in range(offsets[post], offsets[post + 1]):
            if rows[at] >= 0:
                known[post] += 1
                heaviest = max(heaviest, log_weights[rows[at]])
        first, total = count, 0.0
        for at in range(offsets[post], offsets[post + 1]):
            if rows[at] >= 0 and log_weights[rows[at]] - heaviest >= math.log(_PRUNING_RATIO):
                weight, place = math.exp(log_weights[rows[at]] - heaviest), count
                while place > first and shares[place - 1] < weight:
                    chosen[place], shares[place] = chosen[place - 1], shares[place - 1]
                    place -= 1
                chosen[place], shares[place] = at, weight
                count, total = count + 1, total + weight
        used[post], carried = count - first, 0.0
        for place in range(first, count):
            shares[place] /= total
            listed[post] += carried < EVIDENCE_SHARE
            carried += shares[place]
