"""Credits each candidate's weight to the words that brought it. The prior and a typed position have no words."""

import numpy as np

from ....compiled import kernel, routine
from ....ragged import Array
from ....text.tokens import LOCATION
from ...estimator import EVIDENCE_SHARE, PRIOR, Evidence
from .candidates import TYPED_POSITION
from .matches import GAZETTEER, Matches

_NEGLIGIBLE_WEIGHT = 1e-5
_TALLY = np.dtype([("words", np.int64), ("weight", np.float64), ("match", np.int64)])


def gather_evidence(chars: Array, matches: Matches, sources: Array, weights: Array) -> tuple[Evidence, Array]:
    """`sources` and `weights` are (posts, candidates). Also returns how many n-grams each post's estimate rests on."""
    posts, candidates = weights.shape
    evidence, used = Evidence.with_room(chars, posts, weights.size), np.zeros(posts, np.int64)
    _gather(matches.items, sources, weights, np.empty(candidates, _TALLY), evidence, used)
    return evidence.trimmed(), used


@kernel
def _gather(matches: Array, sources: Array, weights: Array, tallies: Array, out: Evidence, used: Array) -> None:
    """Fill `out` and `used`. `tallies` is working space, with an item for each of a post's candidates."""
    written = 0
    for post in range(len(used)):
        count, carried = _tally(matches, sources[post], weights[post], tallies), 0.0
        for item in range(count):
            used[post] += tallies[item]["match"] >= 0
        for _ in range(count):
            heaviest = 0
            for item in range(1, count):
                heaviest = item if tallies[item]["weight"] > tallies[heaviest]["weight"] else heaviest
            index, weight = tallies[heaviest]["match"], tallies[heaviest]["weight"]
            out.fields[written], out.weights[written] = LOCATION if index == TYPED_POSITION else PRIOR, min(weight, 1.0)
            if index >= 0:
                match = matches[index]
                out.fields[written], out.from_gazetteer[written] = match["field"], match["source"] == GAZETTEER
                out.starts[written], out.ends[written] = match["start"], match["end"]
            tallies[heaviest]["weight"], carried, written = -1.0, carried + weight, written + 1
            if carried >= EVIDENCE_SHARE:
                break
        out.offsets[post + 1] = written


@routine
def _tally(matches: Array, sources: Array, weights: Array, tallies: Array) -> int:
    """Add up one post's weights by their words, which may be matched twice: as an n-gram and as the whole location."""
    count = 0
    for candidate in range(len(sources)):
        if weights[candidate] < _NEGLIGIBLE_WEIGHT:
            continue
        index, item = sources[candidate], 0
        words = np.int64(index)
        if index >= 0:
            match = matches[index]
            words = np.int64(match["start"]) << 32 | np.int64(match["end"]) << 1 | (match["source"] == GAZETTEER)
        while item < count and tallies[item]["words"] != words:
            item += 1
        if item == count:
            tallies[item]["words"], tallies[item]["weight"], tallies[item]["match"] = words, 0.0, index
            count += 1
        tallies[item]["weight"] += weights[candidate]
    return count
