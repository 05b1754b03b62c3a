"""Credits each candidate's weight to the words that brought it. The prior and a typed position have no words."""

import numpy as np

from ....compiled import kernel, routine
from ....ragged import Array
from ...estimator import EVIDENCE_SHARE, PRIOR, Evidence
from .candidates import FIRST_STATED
from .matches import GAZETTEER, Matches
from .shortlist import NO_MATCH

_NEGLIGIBLE_WEIGHT = 1e-5
_TALLY = np.dtype([("words", np.int64), ("weight", np.float64), ("match", np.int64)])


def gather_evidence(chars: Array, matches: Matches, sources: Array, weights: Array) -> tuple[Evidence, Array]:
    """`sources` and `weights` are (posts, candidates). Also returns how many n-grams each post's estimate rests on."""
    posts, candidates = weights.shape
    evidence, used = Evidence.with_room(chars, posts, weights.size), np.zeros(posts, np.int64)
    _gather(matches, sources, weights, np.empty(candidates, _TALLY), evidence, used)
    return evidence.trimmed(), used


@kernel
def _gather(matches: Matches, sources: Array, weights: Array, tallies: Array, out: Evidence, used: Array) -> None:
    """Fill `out` and `used`. `tallies` is working space, with an item for each of a post's candidates."""
    written = 0
    for post in range(len(used)):
        count, carried = _tally(matches, sources[post], weights[post], tallies), 0.0
        for item in range(count):
            _, start, end, _ = _words_of(matches, tallies[item]["match"])
            used[post] += end > start
        for _ in range(count):
            heaviest = 0
            for item in range(1, count):
                heaviest = item if tallies[item]["weight"] > tallies[heaviest]["weight"] else heaviest
            index, weight = tallies[heaviest]["match"], tallies[heaviest]["weight"]
            field, start, end, is_named = _words_of(matches, index)
            out.fields[written], out.starts[written], out.ends[written] = field, start, end
            out.weights[written], out.from_gazetteer[written] = min(weight, 1.0), is_named
            tallies[heaviest]["weight"], carried, written = -1.0, carried + weight, written + 1
            if carried >= EVIDENCE_SHARE:
                break
        out.offsets[post + 1] = written


@routine
def _tally(matches: Matches, sources: Array, weights: Array, tallies: Array) -> int:
    """Add up one post's weights by their words, which may be matched twice: as an n-gram and as the whole location."""
    count = 0
    for candidate in range(len(sources)):
        if weights[candidate] < _NEGLIGIBLE_WEIGHT:
            continue
        index, item = sources[candidate], 0
        _, start, end, is_named = _words_of(matches, index)
        words = -1 if index == NO_MATCH else start << 32 | end << 1 | is_named
        while item < count and tallies[item]["words"] != words:
            item += 1
        if item == count:
            tallies[item]["words"], tallies[item]["weight"], tallies[item]["match"] = words, 0.0, index
            count += 1
        tallies[item]["weight"] += weights[candidate]
    return count


@routine
def _words_of(matches: Matches, index: int) -> tuple[np.int64, np.int64, np.int64, bool]:
    """The field, start and end of the words that brought a candidate, and whether they are a name of a place."""
    if index >= 0:
        match = matches.items[index]
        return np.int64(match["field"]), np.int64(match["start"]), np.int64(match["end"]), match["source"] == GAZETTEER
    if index == NO_MATCH:
        return np.int64(PRIOR), np.int64(0), np.int64(0), False
    place = matches.stated.items[FIRST_STATED - index]
    return np.int64(place["field"]), np.int64(place["start"]), np.int64(place["end"]), place["end"] > place["start"]
