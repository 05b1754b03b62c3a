"""A cheap score for every component of a post's matches, which decides the few that the gate will see.

Its constants were tuned on training tweets, for the density of the best candidate at the true origin.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import prefetch, routine
from ...density.fast_math import logarithm
from ...places.atlas import COUNTRY, METRO, SCALES
from ...places.names import Names
from ...ragged import Array
from ...text.tokens import LANGUAGE, LOCATION
from .agreement import BEST_SCORES, CHANNELS, SUPPORT, Agreement, read, touch, trust
from .lexicon import Lexicon
from .matching import FIELD, GAZETTEER, OWN_FIELD, ROW, SOURCE

_F = np.float32
BACKGROUND = -1  # In place of a match, for a component of the prior or the floor.
UNCHOSEN = _F(-1e9)
_MOST_LISTED = 4096  # The most telling fields are listed first.
_SHORTLISTED, _SHORTLIST_SLACK = 128, 16
_MOST_IN_A_METRO, _REPEAT_PENALTY = 3, _F(0.5)
_SUPPORT_WEIGHTS = np.array([0.15, 0.15, 0.3, 0.5, 0.2, 0.0, 0.0, 1.0, 0.5, 0.5, 0.0], np.float32)  # By channel.
_MOST_SUPPORT = _F(8)  # From one channel, so that a long text cannot drown the profile.
_COUNTRY_SUPPORT, _FINER_SUPPORT = _F(0.8), _F(0.3)
_PRIOR_BONUS, _LOCATION_BONUS, _GAZETTEER_BONUS, _SPOKEN_BONUS = _F(4.5), _F(1.5), _F(1.5), _F(-1)
_USUAL_LOG_POPULATION = _F(11)


class Shortlist(NamedTuple):
    """An entry for each listed component."""

    scores: Array
    repeats: Array  # How many in the same metropolitan area have a better score.
    sources: Array  # The index of its match among the post's, or BACKGROUND.
    components: Array  # Of the lexicon, or a meaning of the gazetteer.
    zones: Array

    @staticmethod
    def with_room() -> "Shortlist":
        return Shortlist(*np.empty((2, _MOST_LISTED), np.float32), *np.empty((3, _MOST_LISTED), np.int32))


@routine
def score_to_beat(scores: Array, wanted: int, slack: int) -> np.float32:
    """A score that as many as are wanted exceed, or a few less."""
    high = UNCHOSEN
    for score in scores:
        high = max(high, score)
    low = high - _F(64)
    for _ in range(14):
        middle, above = (low + high) * _F(0.5), np.int32(0)
        for at in range(len(scores)):
            above = np.int32(above + np.int32(scores[at] > middle))
        if wanted - slack <= above <= wanted:
            return middle
        low, high = (middle, high) if above > wanted else (low, middle)
    return high


@routine
def _bonus(match: Array, lexicon: Lexicon) -> np.float32:
    bonus = _LOCATION_BONUS if match[FIELD] == LOCATION else _F(0)
    if match[SOURCE] == GAZETTEER:
        bonus += _SPOKEN_BONUS if match[FIELD] == LANGUAGE else _GAZETTEER_BONUS
    return bonus if match[SOURCE] == OWN_FIELD else bonus + _F(0.5) * logarithm(_F(trust(match, lexicon.rows)))


@routine
def _list_all(
    matches: Array, lexicon: Lexicon, names: Names, zone_cells: Array, agreement: Agreement, out: Shortlist
) -> int:
    count = np.uint64(0)
    for index in range(len(matches), -1, -1):
        row, source, is_word, bonus = len(lexicon.rows) - 2, OWN_FIELD, False, _PRIOR_BONUS
        if index < len(matches):
            row, source, bonus = matches[index, ROW], matches[index, SOURCE], _bonus(matches[index], lexicon)
            is_word = source == OWN_FIELD and matches[index, FIELD] < LOCATION
        if source == GAZETTEER:
            first, end = np.uint64(names.offsets[row]), np.uint64(names.offsets[row + 1])
        else:
            # Where a word is no more common than elsewhere in the country, the prior describes the place better.
            entry = lexicon.rows[row]
            first, end = np.uint64(entry["first"]), np.uint64(entry["local_end"] if is_word else entry["end"])
        for at in range(first, min(end, first + np.uint64(_MOST_LISTED) - count)):
            if source == GAZETTEER:
                zone = np.uint32(names.zones[at])
                score = _F(0.25) * names.log_shares[at] + _F(0.3) * (names.log_populations[at] - _USUAL_LOG_POPULATION)
            else:
                zone, score = lexicon.listings[at]["zone"], lexicon.listings[at]["promise"]
            score += bonus + _COUNTRY_SUPPORT * read(agreement, zone_cells[zone, COUNTRY], SUPPORT)
            for scale in range(COUNTRY + 1, SCALES):
                score += _FINER_SUPPORT * read(agreement, zone_cells[zone, scale], SUPPORT)
            out.scores[count], out.components[count], out.zones[count] = score, at, zone
            out.sources[count] = index if index < len(matches) else BACKGROUND
            count += np.uint64(1)
    return np.int64(count)  # type: ignore[return-value]


@routine
def _keep_best(listed: int, out: Shortlist) -> int:
    """Scores are raised so that all are positive and no two are equal."""
    scores, _, sources, components, zones = out
    cut_off, count = score_to_beat(scores[:listed], _SHORTLISTED, _SHORTLIST_SLACK), np.uint64(0)
    for at in range(listed):
        is_kept = scores[at] > cut_off
        scores[count] = scores[at] - cut_off + _F(count) * _F(1e-4)
        sources[count], components[count], zones[count] = sources[at], components[at], zones[at]
        count += np.uint64(is_kept)
    return np.int64(count)  # type: ignore[return-value]


@routine
def _penalise_repeats(listed: int, zone_cells: Array, agreement: Agreement, touched: int, out: Shortlist) -> int:
    (scores, repeats, _, _, zones), slots = out, agreement.slots
    for at in range(listed):
        metro, touched = touch(agreement, zone_cells[np.uint32(zones[at]), METRO], touched)
        score = scores[at]
        for slot in range(BEST_SCORES, BEST_SCORES + _MOST_IN_A_METRO):
            slots[metro, slot], score = max(slots[metro, slot], score), min(slots[metro, slot], score)
    for at in range(listed):
        metro, repeat = agreement.rows[np.uint32(zone_cells[np.uint32(zones[at]), METRO])], _F(0)
        for slot in range(BEST_SCORES, BEST_SCORES + _MOST_IN_A_METRO):
            repeat += _F(slots[metro, slot] > scores[at])
        repeats[at] = repeat
        scores[at] = scores[at] - _REPEAT_PENALTY * repeat if repeat < _MOST_IN_A_METRO else UNCHOSEN
    return touched


@routine
def fill_shortlist(
    matches: Array,
    lexicon: Lexicon,
    names: Names,
    zone_cells: Array,
    agreement: Agreement,
    touched: int,
    out: Shortlist,
) -> tuple[int, int]:
    """Returns how many components are listed, and the new count of touched cells."""
    for row in range(np.uint64(1), np.uint64(touched + 1)):
        support = _F(0)
        for channel in range(CHANNELS):
            support += _SUPPORT_WEIGHTS[channel] * min(agreement.slots[row, channel], _MOST_SUPPORT)
        agreement.slots[row, SUPPORT] = support
    listed = _keep_best(_list_all(matches, lexicon, names, zone_cells, agreement, out), out)
    for at in range(listed):
        source, component = out.sources[at], out.components[at]
        if source != BACKGROUND and matches[source, SOURCE] == GAZETTEER:
            prefetch(names.place_shapes, names.places[component])
        else:
            prefetch(lexicon.components, component)
    return listed, _penalise_repeats(listed, zone_cells, agreement, touched, out)
