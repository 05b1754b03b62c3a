"""The first half of step 4: a cheap score for every Gaussian that a post's matches bring, of which the best stay."""

from typing import NamedTuple

import numpy as np

from ....compiled import prefetch, routine
from ....compiled.lanes import load, product, smaller, total
from ....density.fast_math import logarithm
from ....places.atlas import COUNTRY, METRO, SCALES
from ....ragged import Array
from ....text.tokens import LANGUAGE, LOCATION
from ..constants import MAX_PRIOR_COMPONENTS
from ..knowledge import Knowledge
from ..learned import PRIOR_ROW
from .agreement import CHANNEL_NAMES, SLOTS, Agreement
from .matches import GAZETTEER, OWN_FIELD, Match

_F = np.float32
NO_MATCH = -1  # In place of a match's index, for a component of the prior or the fallback.
DROPPED = _F(-1e9)  # In place of a score.
_MAX_SCORED = 4096  # The most telling fields are scored first.
assert MAX_PRIOR_COMPONENTS < _MAX_SCORED
_SHORTLIST_SLACK = 16
_LANES = 32
_SEARCHED_SCORE_RANGE, _BISECTIONS = _F(64), 14
_TIE_BREAK = _F(1e-4)

# The score's numbers were tuned on training tweets, for the density of the best candidate at the true origin.
_WEIGHTS_BY_CHANNEL = {
    "text_lift": 0.15,
    "description_lift": 0.15,
    "location_lift": 0.3,
    "language_lift": 0.5,
    "borrowed_lift": 0.2,
    "named_in_location": 1.0,
    "named_in_words": 0.5,
    "spoken": 0.5,
    "stated": 2.0,
    "retweeted": 1.0,
}
_SLOT_WEIGHTS = np.zeros(SLOTS, np.float32)
_SLOT_WEIGHTS[list(map(CHANNEL_NAMES.index, _WEIGHTS_BY_CHANNEL))] = list(_WEIGHTS_BY_CHANNEL.values())
_MAX_SUPPORT = _F(8)  # From one channel, so that a long text cannot drown the profile.
_COUNTRY_SUPPORT, _FINER_SUPPORT = _F(0.8), _F(0.3)
_PRIOR_BONUS, _LOCATION_BONUS, _GAZETTEER_BONUS, _SPOKEN_BONUS = _F(4.5), _F(1.5), _F(1.5), _F(-1)
_PER_LOG_TRUST, _PER_LOG_SHARE, _PER_LOG_POPULATION = _F(0.5), _F(0.25), _F(0.3)
_USUAL_LOG_POPULATION = _F(11)
_REPEAT_PENALTY = _F(0.5)
_MAX_IN_A_METRO = 3


class Shortlist(NamedTuple):
    """(_MAX_SCORED,) arrays, with an entry for each Gaussian."""

    scores: Array
    repeats: Array  # How many in the same metropolitan area have a better score.
    matches: Array  # The index of its match among the post's, or NO_MATCH.
    components: Array  # Of the lexicon, or a meaning of the gazetteer.
    zones: Array
    metros: Array
    chosen: Array  # The entries that become candidates.

    @staticmethod
    def allocate() -> "Shortlist":
        return Shortlist(*np.empty((2, _MAX_SCORED), np.float32), *np.empty((5, _MAX_SCORED), np.int32))


@routine
def fill_shortlist(
    matches: Array, knowledge: Knowledge, agreement: Agreement, rows_used: int, length: int, wanted: int, out: Shortlist
) -> int:
    """From one post's matches. Of a list of about this length, up to `wanted` are chosen. Returns how many."""
    _add_up_support(agreement, rows_used)
    scored = _score_all(matches, knowledge, out)
    _add_support(scored, knowledge.zone_cells, agreement, out)
    listed = _keep_best(scored, length, out)
    _penalise_repeats(listed, knowledge.zone_cells, out)
    chosen = _choose(listed, wanted, out)
    for at in out.chosen[:chosen]:
        if out.matches[at] != NO_MATCH and matches[out.matches[at]]["source"] == GAZETTEER:
            prefetch(knowledge.names.place_shapes, knowledge.names.places[out.components[at]])
        else:
            prefetch(knowledge.lexicon.components, out.components[at])
    return chosen


@routine
def _score_to_beat(scores: Array, wanted: int, slack: int) -> np.float32:
    """A score that as many as are wanted exceed, or up to `slack` fewer. More never do."""
    high = DROPPED
    for score in scores:
        high = max(high, score)
    low = high - _SEARCHED_SCORE_RANGE
    for _ in range(_BISECTIONS):
        middle, above = (low + high) * _F(0.5), np.int32(0)
        for at in range(len(scores)):
            above = np.int32(above + np.int32(scores[at] > middle))
        if wanted - slack <= above <= wanted:
            return middle
        low, high = (middle, high) if above > wanted else (low, middle)
    return high


@routine
def _add_up_support(agreement: Agreement, rows_used: int) -> None:
    weights = load(_SLOT_WEIGHTS, (0,), SLOTS)
    for row in range(1, rows_used + 1):
        agreement.supports[row] = total(product(weights, smaller(load(agreement.slots, (row, 0), SLOTS), _MAX_SUPPORT)))


@routine
def _bonus(match: Match) -> np.float32:
    bonus = _LOCATION_BONUS if match["field"] == LOCATION else _F(0)
    if match["source"] == GAZETTEER:
        bonus += _SPOKEN_BONUS if match["field"] == LANGUAGE else _GAZETTEER_BONUS
    if match["source"] != OWN_FIELD:
        bonus += _PER_LOG_TRUST * logarithm(match["trust"])
    return bonus


@routine
def _score_all(matches: Array, knowledge: Knowledge, out: Shortlist) -> int:
    """Score the prior's components, and then those of the matches from the last to the first. Returns how many."""
    lexicon, names = knowledge.lexicon, knowledge.names
    count = np.uint64(0)
    for index in range(len(matches), -1, -1):
        row, source, is_word, bonus = len(lexicon.rows) + PRIOR_ROW, OWN_FIELD, False, _PRIOR_BONUS
        if index < len(matches):
            match = matches[index]
            row, source, bonus = match["row"], match["source"], _bonus(match)
            is_word = source == OWN_FIELD and match["field"] < LOCATION
        if source == GAZETTEER:
            first, end = np.uint64(names.offsets[row]), np.uint64(names.offsets[row + 1])
        else:
            # Where a word is no more common than elsewhere in the country, the prior describes the place better.
            entry = lexicon.rows[row]
            first, end = np.uint64(entry["first"]), np.uint64(entry["local_end"] if is_word else entry["end"])
        for at in range(first, min(end, first + np.uint64(_MAX_SCORED) - count)):
            if source == GAZETTEER:
                zone, size = np.uint32(names.zones[at]), names.log_populations[at] - _USUAL_LOG_POPULATION
                score = _PER_LOG_SHARE * names.log_shares[at] + _PER_LOG_POPULATION * size
            else:
                zone, score = lexicon.listings[at]["zone"], lexicon.listings[at]["base_score"]
            out.scores[count], out.components[count], out.zones[count] = score + bonus, at, zone
            out.matches[count] = index if index < len(matches) else NO_MATCH
            count += np.uint64(1)
    return np.int64(count)  # type: ignore[return-value]


@routine
def _add_support(scored: int, zone_cells: Array, agreement: Agreement, out: Shortlist) -> None:
    """Add to each score the support of the cells that it lies in."""
    rows, supports = agreement.rows, agreement.supports
    for at in range(scored):
        zone, finer = np.uint32(out.zones[at]), _F(0)
        for scale in range(COUNTRY + 1, SCALES):
            finer += supports[rows[np.uint32(zone_cells[zone, scale])]]
        country = supports[rows[np.uint32(zone_cells[zone, COUNTRY])]]
        out.scores[at] += _COUNTRY_SUPPORT * country + _FINER_SUPPORT * finer


@routine
def _keep_best(scored: int, length: int, out: Shortlist) -> int:
    """Move the best to the front, and return how many. Their scores become positive, and no two are equal."""
    scores, matches, components, zones = out.scores, out.matches, out.components, out.zones
    cut_off, count = _score_to_beat(scores[:scored], length, _SHORTLIST_SLACK), np.uint64(0)
    for at in range(scored):
        is_kept = scores[at] > cut_off
        scores[count] = scores[at] - cut_off + _F(count) * _TIE_BREAK
        matches[count], components[count], zones[count] = matches[at], components[at], zones[at]
        count += np.uint64(is_kept)
    return np.int64(count)  # type: ignore[return-value]


@routine
def _penalise_repeats(listed: int, zone_cells: Array, out: Shortlist) -> None:
    """Lower the score of all but the best in each metropolitan area, so that one city cannot take every place."""
    scores, repeats, metros = out.scores, out.repeats, out.metros
    padded = (listed + _LANES - 1) // _LANES * _LANES  # A vectorised loop is slow over a remainder.
    for at in range(padded):
        metros[at] = zone_cells[np.uint32(out.zones[at]), METRO] if at < listed else -1
    for at in range(listed):
        metro, score, better = metros[at], scores[at], np.int32(0)
        for other in range(padded):  # Comparing all pairs is faster than a table of the best.
            better = np.int32(better + np.int32((metros[other] == metro) & (scores[other] > score)))
        repeats[at] = better
    for at in range(listed):
        scores[at] = scores[at] - _REPEAT_PENALTY * repeats[at] if repeats[at] < _MAX_IN_A_METRO else DROPPED


@routine
def _choose(listed: int, wanted: int, out: Shortlist) -> int:
    """Write the best entries to `out.chosen`, and return how many."""
    cut_off, count = _score_to_beat(out.scores[:listed], wanted, 0), 0
    for at in range(listed):
        out.chosen[np.uint64(count)] = at
        count += int(out.scores[at] > cut_off)
    return min(count, wanted)
