"""Step 4, candidates: the few Gaussians of each post that the network will weigh, and their features.

Steps 3 and 4 run in one kernel, a post at a time, so that the agreement never leaves the processor's cache.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from ....compiled import kernel, prefetch, routine
from ....density.fast_math import logarithm
from ....places.atlas import SCALES
from ....places.places import Places
from ....ragged import Array
from ..constants import MAX_FALLBACK_COMPONENTS, PRIVATE_GRID_DEG, GateConstants
from ..knowledge import Knowledge
from ..learned import FALLBACK_ROW, Learned
from ..lexicon import SHAPE_COLUMNS
from . import features as feature_list
from .agreement import CHANNELS, Agreement, clear, find_agreement, is_ruled_out
from .features import CHEAP_SCORE, REPEAT, RULED_OUT, SPREAD, TYPED, describe_background, describe_cells, describe_match
from .matches import GAZETTEER, Matches
from .shortlist import DROPPED, NO_MATCH, Shortlist, fill_shortlist, score_to_beat

LON, LAT, VAR_LON, COV, VAR_LAT = range(SHAPE_COLUMNS)
TYPED_POSITION = -2  # In place of a match's index.
_TYPED_COVARIANCE = (0.004, 0.0, 0.003)
_F = np.float32
_UNSCORED_GAP = _F(10)  # How far behind the best score a candidate counts as being, if it had to be there anyway.
_CELLS_IN_A_CACHE_LINE = 5


class Candidates(NamedTuple):
    """All are zero past each post's count."""

    counts: Array  # (posts,)
    matches: Array  # (posts, candidates): the match that each came from, or NO_MATCH or TYPED_POSITION
    shapes: Array  # (posts, candidates, SHAPE_COLUMNS)
    features: Array  # (posts, candidates, features)

    @staticmethod
    def allocate(posts: int, candidates: int) -> "Candidates":
        sizes = SHAPE_COLUMNS, len(feature_list.FEATURE_NAMES)
        shapes, features = (np.zeros((posts, candidates, size), np.float32) for size in sizes)
        return Candidates(np.zeros(posts, np.int64), np.zeros((posts, candidates), np.int32), shapes, features)

    def take(self, posts: Array | slice) -> "Candidates":
        return Candidates(*(column[posts] for column in self))


class _Workspace(NamedTuple):
    """One thread's."""

    agreement: Agreement
    shortlist: Shortlist
    cells: Array  # (candidates, SCALES)
    by_channel: Array  # (CHANNELS, candidates)


class _Typed(NamedTuple):
    shapes: Array  # (posts, SHAPE_COLUMNS)
    zones: Array  # (posts,): -1 for nearly all, which have typed no position


class CandidateSelector:
    """Several threads may share one."""

    def __init__(self, learned: Learned, constants: GateConstants, places: Places) -> None:
        assert constants.candidates > MAX_FALLBACK_COMPONENTS + 1, "the fallback and a typed position always fit"
        self.knowledge = Knowledge.of(learned, constants, places)
        self._atlas, self._candidates = places.atlas, constants.candidates
        self._of_thread = threading.local()

    def select(self, matches: Matches, first: int, end: int) -> Candidates:
        """For this range of the posts."""
        candidates = Candidates.allocate(end - first, self._candidates)
        self.fill(matches, first, candidates)
        return candidates

    def fill(self, matches: Matches, first: int, out: Candidates) -> None:
        """For as many posts, from the first, as `out` holds."""
        end = first + len(out.counts)
        assert out.matches.shape[1] == self._candidates and end < len(matches.offsets)
        typed = self._typed(matches.typed[first:end])
        _select(matches.offsets[first : end + 1], matches.items, typed, self.knowledge, self._workspace(), out)

    def _workspace(self) -> _Workspace:
        if not hasattr(self._of_thread, "workspace"):
            self._of_thread.workspace = _Workspace(
                Agreement.allocate(len(self.knowledge.cell_facts)),
                Shortlist.allocate(),
                np.empty((self._candidates, SCALES), np.int32),
                np.empty((CHANNELS, self._candidates), np.float32),
            )
        return self._of_thread.workspace

    def _typed(self, positions: Array) -> _Typed:
        shapes, zones = np.zeros((len(positions), SHAPE_COLUMNS), np.float32), np.full(len(positions), -1, np.int32)
        if (typed := ~np.isnan(positions[:, 0])).any():
            shapes[typed, :VAR_LON] = np.rint(positions[typed] / PRIVATE_GRID_DEG) * PRIVATE_GRID_DEG
            shapes[typed, VAR_LON:], zones[typed] = _TYPED_COVARIANCE, self._atlas.zones_at(positions[typed])
        return _Typed(shapes, zones)


@kernel
def _select(
    offsets: Array, matches: Array, typed: _Typed, knowledge: Knowledge, workspace: _Workspace, out: Candidates
) -> None:
    """Fill `out`, which is zero. `offsets` is (posts + 1,), into the matches."""
    posts, agreement = len(out.counts), workspace.agreement
    for post in range(posts):
        # The next posts' n-grams are on their way from memory while this one is worked on.
        _prefetch_rows(matches[offsets[min(post + 2, posts)] : offsets[min(post + 3, posts)]], knowledge)
        _prefetch_entries(matches[offsets[post + 1] : offsets[min(post + 2, posts)]], knowledge)
        own = matches[offsets[post] : offsets[post + 1]]

        rows_used = find_agreement(own, knowledge, agreement)
        listed, rows_used = fill_shortlist(own, knowledge, agreement, rows_used, workspace.shortlist)
        _add_unscored(post, typed, knowledge, workspace.cells, out)
        unscored = out.counts[post]
        _add_best(post, own, offsets[post], listed, knowledge, workspace, out)

        count, features = out.counts[post], out.features[post]
        _describe_standing(unscored, out.shapes[post, :count], features)
        describe_cells(workspace.cells[:count], agreement, knowledge.cell_facts, workspace.by_channel, features)
        clear(agreement, rows_used)


@routine
def _add(post: int, match: int, shape: Array, zone_cells: Array, cells: Array, out: Candidates) -> int:
    """Give the post one more candidate, which lies in `zone_cells`. Returns its index."""
    candidate = out.counts[post]
    out.counts[post], out.matches[post, candidate] = candidate + 1, match
    for column in range(SHAPE_COLUMNS):
        out.shapes[post, candidate, column] = shape[column]
    for scale in range(SCALES):
        cells[candidate, scale] = zone_cells[scale]
    return candidate


@routine
def _add_unscored(post: int, typed: _Typed, knowledge: Knowledge, cells: Array, out: Candidates) -> None:
    """The fallback, so that every post gets an answer, and a typed position."""
    lexicon, zone_cells = knowledge.lexicon, knowledge.zone_cells
    for component in range(lexicon.rows[FALLBACK_ROW]["first"], lexicon.rows[FALLBACK_ROW]["end"]):
        zone = lexicon.listings[component]["zone"]
        candidate = _add(post, NO_MATCH, lexicon.components[component], zone_cells[zone], cells, out)
        describe_background(True, component, lexicon, out.features[post, candidate])
    if typed.zones[post] >= 0:
        candidate = _add(post, TYPED_POSITION, typed.shapes[post], zone_cells[typed.zones[post]], cells, out)
        out.features[post, candidate, TYPED] = 1


@routine
def _add_best(
    post: int, own: Array, first_match: int, listed: int, knowledge: Knowledge, workspace: _Workspace, out: Candidates
) -> None:
    """The best of the shortlist's `listed` entries take the places that are left. `own` are the post's matches."""
    shortlist, lexicon, names = workspace.shortlist, knowledge.lexicon, knowledge.names
    capacity = len(workspace.cells)
    cut_off = score_to_beat(shortlist.scores[:listed], capacity - out.counts[post], 0)
    for at in range(listed):
        if shortlist.scores[at] > cut_off and out.counts[post] < capacity:
            index, component = shortlist.matches[at], shortlist.components[at]
            is_named = index != NO_MATCH and own[index]["source"] == GAZETTEER
            shape = names.place_shapes[names.places[component]] if is_named else lexicon.components[component]
            match = NO_MATCH if index == NO_MATCH else first_match + index
            candidate = _add(post, match, shape, knowledge.zone_cells[shortlist.zones[at]], workspace.cells, out)
            features = out.features[post, candidate]
            if index == NO_MATCH:
                describe_background(False, component, lexicon, features)
            else:
                describe_match(own[index], component, knowledge, features)
            if is_named:
                features[RULED_OUT] = is_ruled_out(own[index]["row"], component, knowledge, workspace.agreement)
            features[REPEAT], features[CHEAP_SCORE] = shortlist.repeats[at], shortlist.scores[at]


@routine
def _describe_standing(unscored: int, shapes: Array, features: Array) -> None:
    """Write each candidate's spread, and turn its cheap score into its distance behind the best."""
    best = DROPPED
    for candidate in range(unscored, len(shapes)):
        best = max(best, features[candidate, CHEAP_SCORE])
    for candidate in range(len(shapes)):
        features[candidate, SPREAD] = logarithm(shapes[candidate, VAR_LON] + shapes[candidate, VAR_LAT])
        behind = best - features[candidate, CHEAP_SCORE] if candidate >= unscored else _UNSCORED_GAP
        features[candidate, CHEAP_SCORE] = -math.sqrt(behind + _F(1))


@routine
def _prefetch_rows(matches: Array, knowledge: Knowledge) -> None:
    for match in matches:
        prefetch(knowledge.lexicon.rows, match["own_row"] if match["source"] == GAZETTEER else match["row"])


@routine
def _prefetch_entries(matches: Array, knowledge: Knowledge) -> None:
    lexicon, names = knowledge.lexicon, knowledge.names
    for match in matches:
        if match["source"] == GAZETTEER:
            first = names.offsets[match["row"]]
            prefetch(names.places, first)
            prefetch(names.zones, first)
            prefetch(names.kinds, first)
            prefetch(names.log_shares, first)
            prefetch(names.log_populations, first)
        else:
            entry = lexicon.rows[match["row"]]
            prefetch(lexicon.listings, entry["first"])
            prefetch(lexicon.cells, entry["first_cell"])
            prefetch(lexicon.cells, entry["first_cell"] + _CELLS_IN_A_CACHE_LINE)
