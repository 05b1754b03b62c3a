"""Where the signal comes from: the evidence behind the best and the worst fifth of the estimates."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from ..errors import TooLittleDataError
from ..posts.post import FIELDS
from ..ragged import row_of_each, row_sums
from .summary import Tested

_PARTS = 5


class Clue(NamedTuple):
    field: str
    ngram: str
    weight: float


class Fifth(NamedTuple):
    tweets: int
    mcae_km: float
    clues: list[Clue]  # The evidence of all its tweets, scaled so that each tweet's sums to 1.
    tweet_of_clue: list[int]

    def field_shares(self) -> dict[str, float]:
        shares: dict[str, float] = defaultdict(float)
        for clue in self.clues:
            shares[clue.field] += clue.weight / self.tweets
        return dict(sorted(shares.items(), key=lambda item: -item[1]))

    def heaviest(self, count: int) -> list[dict[str, Any]]:
        shares: dict[tuple[str, str], float] = defaultdict(float)
        for field, ngram, weight in self.clues:
            shares[field, ngram] += weight / self.tweets
        tweets = Counter(clue[:2] for clue in self.clues)
        ranked = sorted(shares, key=lambda key: -shares[key])[:count]
        return [{"field": key[0], "ngram": key[1], "share": shares[key], "tweets": tweets[key]} for key in ranked]


def best_and_worst(tested: Tested) -> tuple[Fifth, Fifth]:
    ranked = _best_first(tested)
    size = len(ranked) // _PARTS

    def fifth(rows: list[int]) -> Fifth:
        evidence = tested.estimates.evidence.take(rows)
        tweets = row_of_each(evidence.offsets)
        evidence = evidence._replace(weights=evidence.weights / row_sums(evidence.offsets, evidence.weights)[tweets])
        clues = [Clue(*item) for row in range(size) for item in evidence.of(row)]
        return Fifth(size, float(tested.scores.cae_km[rows].mean()), clues, tweets.tolist())

    return fifth(ranked[:size]), fifth(ranked[-size:])


def examples(tested: Tested) -> list[dict[str, Any]]:
    """The tweet at every tenth percentile of accuracy, where the 100th is the best."""
    ranked, found = _best_first(tested), []
    for percentile in range(100, -1, -10):
        row = ranked[round((100 - percentile) / 100 * (len(ranked) - 1))]
        found.append(
            {
                "percentile": percentile,
                "cae_km": float(tested.scores.cae_km[row]),
                "pra50_km2": float(tested.scores.area_km2(0.5)[row]),
                **{name: getattr(tested.posts[row], name) for name in FIELDS.values()},
                "evidence": [Clue(*item)._asdict() for item in tested.estimates.evidence.of(row)],
            }
        )
    return found


def _best_first(tested: Tested) -> list[int]:
    located = int(tested.scores.located.sum())
    if located < _PARTS:
        raise TooLittleDataError(f"only {located} tweets were located, too few to split in five: give more test tweets")
    return np.argsort(tested.scores.cae_km, kind="stable")[:located].tolist()  # NaN sorts last.
