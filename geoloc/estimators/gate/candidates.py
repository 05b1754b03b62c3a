"""Picks the components of each post that are worth the gate's attention, and describes them."""

import math
import threading
from typing import NamedTuple

import numpy as np

from ...compiled import kernel, prefetch, routine
from ...density.fast_math import logarithm
from ...places.atlas import SCALES
from ...places.names import Names
from ...places.places import shipped_places
from ...ragged import Array
from .agreement import CHANNELS, Agreement, add_agreement, clear, is_ruled_out
from .features import (
    CHEAP_SCORE,
    FEATURES,
    REPEAT,
    RULED_OUT,
    SPREAD,
    TYPED,
    describe_background,
    describe_cells,
    describe_match,
)
from .lexicon import PRIVATE_GRID_DEG, Lexicon
from .matching import GAZETTEER, OWN_ROW, ROW, SOURCE, Matches
from .shortlist import BACKGROUND, UNCHOSEN, Shortlist, fill_shortlist, score_to_beat

CANDIDATES = 48
TYPED_POSITION = -2
_TYPED_COVARIANCE = (0.004, 0.0, 0.003)
_F = np.float32


class Candidates(NamedTuple):
    """(posts, CANDIDATES, ...) arrays, zero past each post's count."""

    counts: Array
    matches: Array  # The match that each came from, or BACKGROUND or TYPED_POSITION.
    shapes: Array
    features: Array

    @staticmethod
    def with_room(posts: int) -> "Candidates":
        shape = posts, CANDIDATES
        shapes, features = np.zeros((*shape, 5), np.float32), np.zeros((*shape, FEATURES), np.float32)
        return Candidates(np.zeros(posts, np.int64), np.zeros(shape, np.int32), shapes, features)

    def take(self, posts: Array | slice) -> "Candidates":
        return Candidates(*(column[posts] for column in self))


class _Room(NamedTuple):
    """One thread's working space."""

    agreement: Agreement
    cells: Array
    work: Array
    shortlist: Shortlist

    @staticmethod
    def for_cells(cells: int) -> "_Room":
        by_candidate = np.empty((CANDIDATES, SCALES), np.int32), np.empty((CHANNELS, CANDIDATES), np.float32)
        return _Room(Agreement.with_room(cells), *by_candidate, Shortlist.with_room())


class Picker:
    """Several threads may share one."""

    def __init__(self, lexicon: Lexicon) -> None:
        self.lexicon = lexicon
        facts = (
            lexicon.log_cell_users,
            np.log(shipped_places().atlas.cell_populations),
            np.log(shipped_places().atlas.cell_towns),
        )
        self._cell_facts = np.column_stack(facts).astype(np.float32)
        self._of_thread = threading.local()

    def pick(self, matches: Matches, first: int, end: int) -> Candidates:
        candidates = Candidates.with_room(end - first)
        self.fill(matches, first, candidates)
        return candidates

    def fill(self, matches: Matches, first: int, candidates: Candidates) -> None:
        """For as many posts, from the first, as there is room for."""
        if not hasattr(self._of_thread, "room"):
            self._of_thread.room = _Room.for_cells(len(self._cell_facts))
        end = first + len(candidates.counts)
        typed_shapes, typed_zones = _typed_candidates(matches.typed[first:end])
        _pick(
            matches.offsets[first : end + 1],
            matches.columns,
            typed_shapes,
            typed_zones,
            self.lexicon,
            shipped_places().names,
            shipped_places().atlas.zone_cells,
            self._cell_facts,
            self._of_thread.room,
            candidates,
        )


def _typed_candidates(positions: Array) -> tuple[Array, Array]:
    """Each post's shape and zone. The zone is -1 for nearly all, which have typed no position."""
    shapes, zones = np.zeros((len(positions), 5), np.float32), np.full(len(positions), -1, np.int32)
    if (typed := ~np.isnan(positions[:, 0])).any():
        shapes[typed, :2] = np.rint(positions[typed] / PRIVATE_GRID_DEG) * PRIVATE_GRID_DEG
        shapes[typed, 2:], zones[typed] = _TYPED_COVARIANCE, shipped_places().atlas.zones_at(positions[typed])
    return shapes, zones


@routine
def _prefetch_rows(matches: Array, lexicon: Lexicon) -> None:
    for index in range(len(matches)):
        prefetch(lexicon.rows, matches[index, OWN_ROW if matches[index, SOURCE] == GAZETTEER else ROW])


@routine
def _prefetch_entries(matches: Array, lexicon: Lexicon, names: Names) -> None:
    for index in range(len(matches)):
        row = matches[index, ROW]
        if matches[index, SOURCE] == GAZETTEER:
            prefetch(names.places, names.offsets[row])
            prefetch(names.zones, names.offsets[row])
            prefetch(names.kinds, names.offsets[row])
            prefetch(names.log_shares, names.offsets[row])
            prefetch(names.log_populations, names.offsets[row])
        else:
            prefetch(lexicon.listings, lexicon.rows[row]["first"])
            prefetch(lexicon.cells, lexicon.rows[row]["first_cell"])
            prefetch(lexicon.cells, lexicon.rows[row]["first_cell"] + 5)


@routine
def _place(candidate: int, shape: Array, zone_cells: Array, shapes: Array, cells: Array) -> None:
    for column in range(5):
        shapes[candidate, column] = shape[column]
    for scale in range(SCALES):
        cells[candidate, scale] = zone_cells[scale]


@routine
def _pick_for_post(
    matches: Array,
    first_match: int,
    typed_shape: Array,
    typed_zone: int,
    lexicon: Lexicon,
    names: Names,
    zone_cells: Array,
    cell_facts: Array,
    room: _Room,
    origins: Array,
    shapes: Array,
    features: Array,
) -> int:
    agreement, cells, work, shortlist = room
    scores, repeats, sources, components, zones = shortlist
    touched = add_agreement(matches, lexicon, names, zone_cells, agreement)
    listed, touched = fill_shortlist(matches, lexicon, names, zone_cells, agreement, touched, shortlist)

    count = 0
    for component in range(lexicon.rows[-1]["first"], lexicon.rows[-1]["end"]):
        describe_background(True, component, lexicon, features[count])
        _place(count, lexicon.components[component], zone_cells[lexicon.listings[component]["zone"]], shapes, cells)
        origins[count], count = BACKGROUND, count + 1
    if typed_zone >= 0:
        _place(count, typed_shape, zone_cells[typed_zone], shapes, cells)
        features[count, TYPED], origins[count], count = 1, TYPED_POSITION, count + 1
    unranked, top, cut_off = count, UNCHOSEN, score_to_beat(scores[:listed], CANDIDATES - count, 0)
    for at in range(listed):
        if scores[at] > cut_off and count < CANDIDATES:
            source, component = sources[at], components[at]
            is_named = source != BACKGROUND and matches[source, SOURCE] == GAZETTEER
            shape = names.place_shapes[names.places[component]] if is_named else lexicon.components[component]
            _place(count, shape, zone_cells[zones[at]], shapes, cells)
            if source == BACKGROUND:
                describe_background(False, component, lexicon, features[count])
            else:
                describe_match(matches[source], component, lexicon, names, features[count])
            if is_named:
                features[count, RULED_OUT] = is_ruled_out(matches[source, ROW], component, names, zone_cells, agreement)
            origins[count] = source if source == BACKGROUND else first_match + source
            features[count, REPEAT], features[count, CHEAP_SCORE] = repeats[at], scores[at]
            count, top = count + 1, max(top, scores[at])
    for candidate in range(count):
        features[candidate, SPREAD] = logarithm(shapes[candidate, 2] + shapes[candidate, 4])
        behind = top - features[candidate, CHEAP_SCORE] if candidate >= unranked else _F(10)
        features[candidate, CHEAP_SCORE] = -math.sqrt(behind + _F(1))
    describe_cells(cells, count, agreement, cell_facts, work, features)
    clear(agreement, touched)
    return count


@kernel
def _pick(
    offsets: Array,
    matches: Array,
    typed_shapes: Array,
    typed_zones: Array,
    lexicon: Lexicon,
    names: Names,
    zone_cells: Array,
    cell_facts: Array,
    room: _Room,
    candidates: Candidates,
) -> None:
    counts, origins, shapes, features = candidates
    for post in range(len(counts)):
        # The next posts' n-grams are on their way from memory while this one is worked on.
        _prefetch_rows(matches[offsets[min(post + 2, len(counts))] : offsets[min(post + 3, len(counts))]], lexicon)
        _prefetch_entries(matches[offsets[post + 1] : offsets[min(post + 2, len(counts))]], lexicon, names)
        counts[post] = _pick_for_post(
            matches[offsets[post] : offsets[post + 1]],
            offsets[post],
            typed_shapes[post],
            typed_zones[post],
            lexicon,
            names,
            zone_cells,
            cell_facts,
            room,
            origins[post],
            shapes[post],
            features[post],
        )
