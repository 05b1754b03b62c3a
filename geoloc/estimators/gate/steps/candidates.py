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
from ..constants import LEAST_CANDIDATES, MAX_FALLBACK_COMPONENTS, GateConstants
from ..knowledge import Knowledge
from ..learned import FALLBACK_ROW, Learned
from ..lexicon import SHAPE_COLUMNS
from . import features as feature_list
from .agreement import Agreement, clear, find_agreement, is_ruled_out
from .features import (
    CHEAP_SCORE,
    REPEAT,
    RULED_OUT,
    SPREAD,
    describe_background,
    describe_cells,
    describe_match,
    describe_post,
    describe_stated,
)
from .matches import GAZETTEER, Matches
from .shortlist import DROPPED, NO_MATCH, Shortlist, fill_shortlist
from .stated_places import MAX_STATED, StatedPlaces

LON, LAT, VAR_LON, COV, VAR_LAT = range(SHAPE_COLUMNS)
FIRST_STATED = NO_MATCH - 1  # In place of a match's index, stated place `i` is FIRST_STATED - i.
assert MAX_FALLBACK_COMPONENTS + MAX_STATED <= LEAST_CANDIDATES
POSTS_AT_ONCE = 16  # Their features fit in the processor's cache.
_F = np.float32
_UNSCORED_GAP = _F(10)  # How far behind the best score a candidate counts as being, if it had to be there anyway.


class Candidates(NamedTuple):
    """Once filled, all are zero past each post's count."""

    counts: Array  # (posts,)
    matches: Array  # (posts, candidates): the match that each came from, or NO_MATCH, or a stated place
    shapes: Array  # (posts, candidates, SHAPE_COLUMNS)
    features: Array  # (posts, candidates, features)

    @staticmethod
    def allocate(posts: int, candidates: int, has_features: bool = True) -> "Candidates":
        features = len(feature_list.FEATURE_NAMES) if has_features else 0
        columns = (np.zeros((posts, candidates, size), np.float32) for size in (SHAPE_COLUMNS, features))
        return Candidates(np.zeros(posts, np.int64), np.zeros((posts, candidates), np.int32), *columns)

    def take(self, posts: Array | slice) -> "Candidates":
        return Candidates(*(column[posts] for column in self))


class _Workspace(NamedTuple):
    """One thread's."""

    agreement: Agreement
    shortlist: Shortlist
    cells: Array  # (candidates, SCALES)


class CandidateSelector:
    """Several threads may share one."""

    def __init__(self, learned: Learned, constants: GateConstants, places: Places) -> None:
        self.knowledge = Knowledge.of(learned, constants, places)
        self._max_candidates = max(constants.candidates, constants.candidates_with_place)
        self._shortlisted = constants.shortlisted, constants.shortlisted_with_place
        self._of_thread = threading.local()

    def select(self, matches: Matches, posts: Array, candidates: int) -> Candidates:
        """Up to this many for each of these posts."""
        out = Candidates.allocate(len(posts), candidates)
        self.fill(matches, posts, out)
        return out

    def fill(self, matches: Matches, posts: Array, out: Candidates) -> None:
        """For as many of the first posts as `out` has rows. It is zero, except perhaps for its features."""
        assert len(posts) >= len(out.counts) and LEAST_CANDIDATES <= out.matches.shape[1] <= self._max_candidates
        _select(posts, matches, self.knowledge, self._shortlisted, self._workspace(), out)

    def with_features(self, few: Candidates) -> Candidates:
        """Up to POSTS_AT_ONCE rows, with room for their features, which this thread's next call takes back."""
        width = len(feature_list.FEATURE_NAMES)
        if not hasattr(self._of_thread, "features"):
            self._of_thread.features = np.empty(POSTS_AT_ONCE * self._max_candidates * width, np.float32)
        features = self._of_thread.features[: few.matches.size * width]
        return few._replace(features=features.reshape(*few.matches.shape, width))

    def _workspace(self) -> _Workspace:
        if not hasattr(self._of_thread, "workspace"):
            self._of_thread.workspace = _Workspace(
                Agreement.allocate(len(self.knowledge.cell_facts)),
                Shortlist.allocate(),
                np.empty((self._max_candidates, SCALES), np.int32),
            )
        return self._of_thread.workspace


@kernel
def _select(
    posts: Array,
    matches: Matches,
    knowledge: Knowledge,
    shortlisted: tuple[int, int],
    workspace: _Workspace,
    out: Candidates,
) -> None:
    """Fill each row of `out` from one of these posts. `shortlisted` is for one without a stated place, and with one."""
    offsets, items, stated, agreement = matches.offsets, matches.items, matches.stated, workspace.agreement
    for row, post in enumerate(posts[: len(out.counts)]):
        # The next posts' n-grams are on their way from memory while this one is worked on.
        following, after_that = posts[min(row + 1, len(posts) - 1)], posts[min(row + 2, len(posts) - 1)]
        _prefetch_rows(items[offsets[after_that] : offsets[after_that + 1]], knowledge)
        _prefetch_entries(items[offsets[following] : offsets[following + 1]], knowledge)
        own, places = (
            items[offsets[post] : offsets[post + 1]],
            stated.items[stated.offsets[post] : stated.offsets[post + 1]],
        )

        rows_used = find_agreement(own, places, matches.text_weights[post], knowledge, agreement)
        _zero(out.features[row])
        _add_unscored(row, post, stated, knowledge, workspace.cells, out)
        unscored = out.counts[row]
        length, wanted = shortlisted[int(stated.certainties[post] > 0)], out.matches.shape[1] - unscored
        chosen = fill_shortlist(own, knowledge, agreement, rows_used, length, wanted, workspace.shortlist)
        _add_best(row, own, offsets[post], chosen, knowledge, workspace, out)

        count, features = out.counts[row], out.features[row]
        _describe_standing(unscored, out.shapes[row, :count], features)
        describe_post(post, matches, knowledge.countries, out.shapes[row, :count], workspace.cells, features)
        describe_cells(workspace.cells[:count], agreement, knowledge.cell_facts, features)
        clear(agreement, rows_used)


@routine
def _zero(features: Array) -> None:
    for candidate in range(features.shape[0]):
        for feature in range(features.shape[1]):
            features[candidate, feature] = 0


@routine
def _add(row: int, match: int, shape: Array, zone_cells: Array, cells: Array, out: Candidates) -> int:
    """Give a row of `out` one more candidate, which lies in `zone_cells`. Returns its index."""
    candidate = out.counts[row]
    out.counts[row], out.matches[row, candidate] = candidate + 1, match
    for column in range(SHAPE_COLUMNS):
        out.shapes[row, candidate, column] = shape[column]
    for scale in range(SCALES):
        cells[candidate, scale] = zone_cells[scale]
    return candidate


@routine
def _add_unscored(
    row: int, post: int, stated: StatedPlaces, knowledge: Knowledge, cells: Array, out: Candidates
) -> None:
    """The fallback, so that every post gets an answer, and the stated places."""
    lexicon, zone_cells = knowledge.lexicon, knowledge.zone_cells
    for component in range(lexicon.rows[FALLBACK_ROW]["first"], lexicon.rows[FALLBACK_ROW]["end"]):
        zone = lexicon.listings[component]["zone"]
        candidate = _add(row, NO_MATCH, lexicon.components[component], zone_cells[zone], cells, out)
        describe_background(True, component, lexicon, out.features[row, candidate])
    for at in range(stated.offsets[post], stated.offsets[post + 1]):
        candidate = _add(row, FIRST_STATED - at, stated.shapes[at], zone_cells[stated.items[at]["zone"]], cells, out)
        describe_stated(stated.items[at], out.features[row, candidate])


@routine
def _add_best(
    row: int, own: Array, first_match: int, chosen: int, knowledge: Knowledge, workspace: _Workspace, out: Candidates
) -> None:
    """The shortlist's `chosen` entries take the places that are left. `own` are the post's matches."""
    shortlist, lexicon, names = workspace.shortlist, knowledge.lexicon, knowledge.names
    for at in shortlist.chosen[:chosen]:
        index, component = shortlist.matches[at], shortlist.components[at]
        is_named = index != NO_MATCH and own[index]["source"] == GAZETTEER
        shape = names.place_shapes[names.places[component]] if is_named else lexicon.components[component]
        match = NO_MATCH if index == NO_MATCH else first_match + index
        candidate = _add(row, match, shape, knowledge.zone_cells[shortlist.zones[at]], workspace.cells, out)
        features = out.features[row, candidate]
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
