"""Picks the components of each post that are worth the gate's attention, and describes them."""

import math
import threading
from typing import NamedTuple

import numpy as np

from ...compiled import kernel, routine
from ...places.atlas import METRO, SCALES, atlas
from ...places.names import Names, names
from ...ragged import Array
from ...text.tokens import LANGUAGE, LOCATION
from .agreement import BEST_SCORES, CHANNELS, SLOTS, SUPPORT, TOUCHED, add_agreement, trust
from .features import CHEAP_SCORE, FEATURES, REPEAT, SPREAD, describe_background, describe_cells, describe_match
from .lexicon import Lexicon
from .matching import FIELD, GAZETTEER, OWN_FIELD, ROW, SOURCE, Matches

CANDIDATES = 48
PRIOR_MATCH, FLOOR_MATCH = -1, -2
_MOST_IN_A_METRO = 3
_REPEAT_PENALTY = np.float32(1.5)
_ROOM = 4096  # Components scored for one post. The most telling fields come first.
_UNCHOSEN = np.float32(-1e9)
_SUPPORT_WEIGHTS = np.array([0.15, 0.15, 0.3, 0.5, 0.2, 0.0, 0.0, 1.0, 0.5, 0.5], np.float32)
_COUNTRY_SUPPORT, _FINER_SUPPORT = np.float32(0.8), np.float32(0.3)
_PRIOR_BONUS = np.float32(1.5)
_USUAL_LOG_POPULATION = np.float32(11)
_F = np.float32


class Candidates(NamedTuple):
    """(posts, CANDIDATES, ...) arrays, zero past each post's count."""

    counts: Array
    matches: Array  # The match that each came from, or PRIOR_MATCH or FLOOR_MATCH.
    shapes: Array
    features: Array

    @staticmethod
    def with_room(posts: int) -> "Candidates":
        shape = posts, CANDIDATES
        shapes, features = np.zeros((*shape, 5), np.float32), np.zeros((*shape, FEATURES), np.float32)
        return Candidates(np.zeros(posts, np.int64), np.zeros(shape, np.int32), shapes, features)

    def take(self, posts: Array | slice) -> "Candidates":
        return Candidates(*(column[posts] for column in self))


class Picker:
    """Several threads may share one."""

    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        facts = lexicon.log_cell_users, np.log(atlas().cell_populations), np.log(atlas().cell_towns)
        self._cell_facts = np.column_stack(facts).astype(np.float32)
        self._of_thread = threading.local()

    def pick(self, matches: Matches, first: int, end: int) -> Candidates:
        candidates = Candidates.with_room(end - first)
        self.fill(matches, first, candidates)
        return candidates

    def fill(self, matches: Matches, first: int, candidates: Candidates) -> None:
        """For as many posts, from the first, as there is room for."""
        if not hasattr(self._of_thread, "slots"):
            self._of_thread.slots = np.zeros((len(self._cell_facts), SLOTS), np.float32)
        offsets, slots = matches.offsets[first : first + len(candidates.counts) + 1], self._of_thread.slots
        _pick(offsets, matches.columns, self.lexicon, names(), atlas().zone_cells, self._cell_facts, slots, candidates)


@routine
def _list_components(
    matches: Array, lexicon: Lexicon, names: Names, scores: Array, sources: Array, components: Array, zones: Array
) -> int:
    """Every component of the prior and of every match, with its promise."""
    count, prior_row = 0, len(lexicon.offsets) - 3
    for index in range(len(matches), -1, -1):
        is_prior = index == len(matches)
        row, source, bonus = prior_row, OWN_FIELD, _PRIOR_BONUS
        if not is_prior:
            row, source, field = matches[index, ROW], matches[index, SOURCE], matches[index, FIELD]
            bonus = _F(1.5 if field == LOCATION else 0.0)
            if source != OWN_FIELD:
                bonus += _F(math.log(trust(matches[index], lexicon.log_users)) - (3.0 if field == LANGUAGE else 0.0))
        offsets = names.offsets if source == GAZETTEER else lexicon.offsets
        for at in range(offsets[row], min(offsets[row + 1], offsets[row] + _ROOM - count)):
            sources[count], components[count] = PRIOR_MATCH if is_prior else index, at
            if source == GAZETTEER:
                scores[count] = (
                    bonus
                    + _F(0.5) * names.log_shares[at]
                    + _F(0.3) * (names.log_populations[at] - _USUAL_LOG_POPULATION)
                )
                zones[count] = names.place_zones[names.places[at]]
            else:
                scores[count], zones[count] = bonus + lexicon.promises[at], lexicon.zones[at]
            count += 1
    return count


@routine
def _cut_off(scores: Array, wanted: int) -> float:
    """A score that as many as are wanted exceed, or a few less."""
    high = _UNCHOSEN
    for score in scores:
        high = max(high, score)
    low = high - _F(64)
    for _ in range(14):
        middle, above = (low + high) * _F(0.5), 0
        for at in range(len(scores)):
            above += scores[at] > middle
        if above == wanted:
            return middle
        low, high = (middle, high) if above > wanted else (low, middle)
    return high


@kernel
def _pick(
    offsets: Array,
    all_matches: Array,
    lexicon: Lexicon,
    names: Names,
    zone_cells: Array,
    cell_facts: Array,
    slots: Array,
    candidates: Candidates,
) -> None:
    touched, cells = np.empty(len(slots) + 1, np.int32), np.empty((CANDIDATES, SCALES), np.int32)
    scores, repeats, best = np.empty(_ROOM, np.float32), np.empty(_ROOM, np.float32), np.empty(CHANNELS, np.float32)
    sources, components, zones = np.empty(_ROOM, np.int32), np.empty(_ROOM, np.int32), np.empty(_ROOM, np.int32)
    for post in range(len(offsets) - 1):
        matches, shapes, features = (
            all_matches[offsets[post] : offsets[post + 1]],
            candidates.shapes[post],
            candidates.features[post],
        )
        touched_count = add_agreement(matches, lexicon, names, zone_cells, slots, touched)
        for cell in touched[:touched_count]:
            support = _F(0)
            for channel in range(CHANNELS):
                support += _SUPPORT_WEIGHTS[channel] * slots[cell, channel]
            slots[cell, SUPPORT] = support

        # Keep each metropolitan area's few best scores. They are raised by 1,000 so that an empty slot is lowest.
        listed = _list_components(matches, lexicon, names, scores, sources, components, zones)
        for at in range(listed):
            zone, score = np.uint32(zones[at]), scores[at] + _F(1000) + _F(at) * _F(1e-4)
            score += slots[np.uint32(zone_cells[zone, 0]), SUPPORT] * _COUNTRY_SUPPORT
            for scale in range(1, SCALES):
                score += slots[np.uint32(zone_cells[zone, scale]), SUPPORT] * _FINER_SUPPORT
            scores[at], metro = score, np.uint32(zone_cells[zone, METRO])
            touched[touched_count] = metro
            touched_count += slots[metro, TOUCHED] == 0
            slots[metro, TOUCHED] = 1
            for slot in range(BEST_SCORES, BEST_SCORES + _MOST_IN_A_METRO):
                slots[metro, slot], score = max(slots[metro, slot], score), min(slots[metro, slot], score)
        for at in range(listed):
            metro, repeat = np.uint32(zone_cells[np.uint32(zones[at]), METRO]), _F(0)
            for slot in range(BEST_SCORES, BEST_SCORES + _MOST_IN_A_METRO):
                repeat += _F(slots[metro, slot] > scores[at])
            repeats[at] = repeat
            scores[at] = scores[at] - _REPEAT_PENALTY * repeat if repeat < _MOST_IN_A_METRO else _UNCHOSEN

        count = 0
        for component in range(lexicon.offsets[-2], lexicon.offsets[-1]):
            describe_background(True, component, lexicon, features[count])
            candidates.matches[post, count] = FLOOR_MATCH
            for column in range(5):
                shapes[count, column] = lexicon.shapes[component, column]
            for scale in range(SCALES):
                cells[count, scale] = zone_cells[lexicon.zones[component], scale]
            count += 1
        floors, top, cut_off = count, _UNCHOSEN, _cut_off(scores[:listed], CANDIDATES - count)
        for at in range(listed):
            if scores[at] > cut_off and count < CANDIDATES:
                source, component, table, row = sources[at], components[at], lexicon.shapes, components[at]
                if source == PRIOR_MATCH:
                    describe_background(False, component, lexicon, features[count])
                else:
                    describe_match(matches[source], component, lexicon, names, features[count])
                    if matches[source, SOURCE] == GAZETTEER:
                        table, row = names.place_shapes, names.places[component]
                candidates.matches[post, count] = source if source == PRIOR_MATCH else offsets[post] + source
                for column in range(5):
                    shapes[count, column] = table[row, column]
                for scale in range(SCALES):
                    cells[count, scale] = zone_cells[zones[at], scale]
                features[count, REPEAT], features[count, CHEAP_SCORE] = repeats[at], scores[at]
                count, top = count + 1, max(top, scores[at])
        for candidate in range(count):
            features[candidate, SPREAD] = math.log(shapes[candidate, 2] + shapes[candidate, 4])
            score = features[candidate, CHEAP_SCORE] if candidate >= floors else top - _F(10)
            features[candidate, CHEAP_SCORE] = -math.sqrt(top - score + _F(1))
        describe_cells(cells, count, slots, cell_facts, best, features)
        candidates.counts[post] = count
        for cell in touched[:touched_count]:
            for slot in range(SLOTS):
                slots[cell, slot] = 0
