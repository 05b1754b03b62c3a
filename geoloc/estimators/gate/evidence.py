"""Credits each candidate's weight to the words that brought it. The prior and a typed position have no words."""

import numpy as np

from ...compiled import kernel
from ...ragged import Array
from ...text.tokens import LOCATION
from ..estimator import EVIDENCE_SHARE, PRIOR, Evidence
from .candidates import CANDIDATES, TYPED_POSITION
from .matching import END, FIELD, GAZETTEER, SOURCE, START, Matches


def gather_evidence(matches: Matches, sources: Array, weights: Array) -> tuple[Evidence, Array]:
    """`sources` and `weights` are (posts, candidates). Also returns how many n-grams each post's estimate rests on."""
    evidence, used = (
        Evidence.with_room(matches.ngrams.chars, len(weights), weights.size),
        np.zeros(len(weights), np.int64),
    )
    _gather(matches.columns, sources, weights, evidence, used)
    return evidence.trimmed(), used


@kernel
def _gather(matches: Array, sources: Array, weights: Array, evidence: Evidence, used: Array) -> None:
    _, offsets, fields, starts, ends, shares, from_gazetteer = evidence
    # The same words may be matched twice, as an n-gram and as the whole location. A code for the words merges them.
    codes, totals, examples = np.empty(CANDIDATES, np.int64), np.empty(CANDIDATES), np.empty(CANDIDATES, np.int64)
    written = 0
    for post in range(len(used)):
        count = 0
        for candidate in range(CANDIDATES):
            if weights[post, candidate] < 1e-5:
                continue
            match, item = sources[post, candidate], 0
            code = np.int64(match)
            if match >= 0:
                code = np.int64(matches[match, START]) << 32 | np.int64(matches[match, END]) << 1
                code |= matches[match, SOURCE] == GAZETTEER
            while item < count and codes[item] != code:
                item += 1
            if item == count:
                codes[item], totals[item], examples[item], count = code, 0.0, match, count + 1
                used[post] += match >= 0
            totals[item] += weights[post, candidate]
        carried = 0.0
        for _ in range(count):
            item = 0
            for other in range(1, count):
                item = other if totals[other] > totals[item] else item
            match = examples[item]
            fields[written] = LOCATION if match == TYPED_POSITION else PRIOR
            if match >= 0:
                fields[written], from_gazetteer[written] = matches[match, FIELD], matches[match, SOURCE] == GAZETTEER
                starts[written], ends[written] = matches[match, START], matches[match, END]
            shares[written], carried, written = min(totals[item], 1.0), carried + totals[item], written + 1
            totals[item] = -1.0
            if carried >= EVIDENCE_SHARE:
                break
        offsets[post + 1] = written
