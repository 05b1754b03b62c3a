"""Step 3, agreement: how far all of a post's matches, together, support each cell of the atlas."""

from typing import NamedTuple

import numpy as np

from ....compiled import prefetch, routine
from ....compiled.lanes import aligned, load, store
from ....places import phrases
from ....places.atlas import COUNTRY, METRO, REGION
from ....places.names import COUNTRY_NAME, REGION_CODE, REGION_NAME, SPOKEN_IN, TOWN_CODE
from ....ragged import Array
from ....text.tokens import LANGUAGE, LOCATION, TEXT
from ..knowledge import Knowledge
from ..lexicon import Lexicon
from .matches import BORROWED, GAZETTEER, Match

# The kinds of support that a cell can have. Lifts add up, and a share is the largest of any n-gram.
CHANNEL_NAMES = (
    "text_lift",
    "description_lift",
    "location_lift",
    "language_lift",
    "borrowed_lift",
    "words_share",
    "location_share",
    "named_in_location",
    "named_in_words",
    "spoken",
    "qualified",  # A region or country that follows the name of a place in it, as in "Portland, Maine".
    "stated",  # The chance that the profile, read as a phrase, means a place in it.
    "retweeted",  # The same for a retweeted author's profile.
)
CHANNELS = len(CHANNEL_NAMES)
LIFT_CHANNELS = sum(name.endswith("_lift") for name in CHANNEL_NAMES)
_BORROWED_LIFT, _WORDS_SHARE, _LOCATION_SHARE = map(
    CHANNEL_NAMES.index, ("borrowed_lift", "words_share", "location_share")
)
_NAMED_IN_LOCATION, _NAMED_IN_WORDS, _SPOKEN, QUALIFIED = map(
    CHANNEL_NAMES.index, ("named_in_location", "named_in_words", "spoken", "qualified")
)
_STATED, _RETWEETED = map(CHANNEL_NAMES.index, ("stated", "retweeted"))
assert CHANNEL_NAMES[LANGUAGE] == "language_lift", "a field's number is also that of its lift"
assert all(name.endswith("_lift") for name in CHANNEL_NAMES[:LIFT_CHANNELS])

# After its channels, a cell has a slot of working space.
_LAST_MATCH = CHANNELS  # The last name that counted for it, from 1.
SLOTS = 16  # A cache line.
assert _LAST_MATCH < SLOTS
_CLEARED_AT_ONCE = 4
_MATCHES_AHEAD = 3
_CELLS_IN_A_CACHE_LINE = 5

_F = np.float32
_TOWN_CODE_STRENGTH = _F(0.5)
_MINOR_MEANING_DISCOUNT = _F(0.25)  # For each factor of e by which a meaning is short of all its name's people.


class Agreement(NamedTuple):
    """A row of slots for each cell that the post supports, packed so that they stay in the processor's cache.

    Every other cell has row 0, which stays zero. Between posts, so does all of it.
    """

    rows: Array  # (cells,): each cell's row
    cells: Array  # (rows,): each row's cell
    slots: Array  # (rows, SLOTS)
    supports: Array  # (rows,): the shortlist's sum over the channels. It is never cleared.

    @staticmethod
    def allocate(cells: int) -> "Agreement":
        size = 2 * cells + _CLEARED_AT_ONCE  # A cell that a faulty model lists twice running takes two rows.
        rows, cells_by_row = (np.zeros(length, np.min_scalar_type(size)) for length in (cells, size))
        return Agreement(rows, cells_by_row, aligned(np.zeros((size, SLOTS))), np.zeros(size, np.float32))


@routine
def _claim_row(agreement: Agreement, cell: int, rows_used: int) -> tuple[np.uint32, int]:
    """The cell's own row, which it is given if it has none, and the new count of rows in use."""
    return _claim_if_none(agreement, cell, np.uint32(agreement.rows[np.uint32(cell)]), rows_used)


@routine
def _claim_if_none(agreement: Agreement, cell: int, row: np.uint32, rows_used: int) -> tuple[np.uint32, int]:
    """The same, where the cell's row so far has been read already."""
    rows_used += np.int64(row == 0)  # type: ignore[assignment]
    row = np.uint32(rows_used) if row == 0 else row
    agreement.rows[np.uint32(cell)], agreement.cells[row] = row, cell
    return row, rows_used


@routine
def slot_of(agreement: Agreement, cell: int, slot: int) -> float:
    return agreement.slots[agreement.rows[np.uint32(cell)], np.uint32(slot)]


@routine
def clear(agreement: Agreement, rows_used: int) -> None:
    cells = agreement.cells
    for at in range(1, rows_used + 1, _CLEARED_AT_ONCE):  # Reading before writing lets the reads overlap.
        for cell in (cells[at], cells[at + 1], cells[at + 2], cells[at + 3]):
            agreement.rows[cell] = 0
    zeros = load(agreement.slots, (0, 0), SLOTS)
    for row in range(1, rows_used + 1):
        store(agreement.slots, (row, 0), zeros)


@routine
def find_agreement(matches: Array, stated: Array, text_weight: _F, knowledge: Knowledge, agreement: Agreement) -> int:
    """Fill a cleared `agreement` from one post's matches and stated places. Returns how many of its rows are in use."""
    rows_used, last_name = 0, -1
    for index in range(len(matches)):
        _prefetch_cells(matches[min(index + _MATCHES_AHEAD, len(matches) - 1)], knowledge.lexicon)
        weight = text_weight if matches[index]["field"] == TEXT else _F(1)
        if matches[index]["source"] == GAZETTEER:
            rows_used, last_name = _add_name(matches, index, last_name, weight, knowledge, agreement, rows_used), index
        else:
            rows_used = _add_ngram(matches[index], weight, knowledge.lexicon, agreement, rows_used)
    for place in stated:
        channel = _STATED if place["field"] == LOCATION else _RETWEETED
        finest = (
            COUNTRY if place["kind"] == phrases.COUNTRY else REGION if place["kind"] == phrases.SUBDIVISION else METRO
        )
        for scale in range(finest + 1):
            row, rows_used = _claim_row(agreement, knowledge.zone_cells[place["zone"], scale], rows_used)
            agreement.slots[row, channel] += place["probability"]
    return rows_used


@routine
def _prefetch_cells(match: Match, lexicon: Lexicon) -> None:
    """The first of them were asked for a post ago."""
    entry = lexicon.rows[0 if match["source"] == GAZETTEER else match["row"]]
    for line in range(1, 5):
        prefetch(lexicon.cells, min(entry["first_cell"] + line * _CELLS_IN_A_CACHE_LINE, entry["cell_end"]))


@routine
def _add_ngram(match: Match, weight: _F, lexicon: Lexicon, agreement: Agreement, rows_used: int) -> int:
    """An n-gram supports the cells in which it is more common than chance."""
    field, entry, slots = match["field"], lexicon.rows[match["row"]], agreement.slots
    lift = np.uint64(min(field, LANGUAGE))
    if match["source"] == BORROWED:
        lift, weight = np.uint64(_BORROWED_LIFT), weight * match["trust"]
    share = np.uint64(_LOCATION_SHARE if field == LOCATION else _WORDS_SHARE)
    share_weight = weight if field < LANGUAGE else _F(0)
    first, end, one = np.uint64(entry["first_cell"]), np.uint64(entry["cell_end"]), np.uint64(1)
    if first == end:
        return rows_used
    next_row = np.uint32(agreement.rows[lexicon.cells[first]["cell"]])
    for at in range(first, end):
        # Each row is read a turn early, so that the read need not wait for this turn's writes.
        cell, following = lexicon.cells[at], lexicon.cells[min(at + one, end - one)]
        row, next_row = next_row, np.uint32(agreement.rows[following["cell"]])
        row, rows_used = _claim_if_none(agreement, cell["cell"], row, rows_used)
        slots[row, lift] += weight * cell["lift"]
        slots[row, share] = max(slots[row, share], share_weight * cell["share"])
    return rows_used


@routine
def _add_name(
    matches: Array, index: int, last_name: int, weight: _F, knowledge: Knowledge, agreement: Agreement, rows_used: int
) -> int:
    """A name supports the cells of its meanings. `last_name` is the index of the name before it, or -1."""
    match, names, slots = matches[index], knowledge.names, agreement.slots
    field, weight = match["field"], weight * match["trust"]
    channel = _SPOKEN if field == LANGUAGE else _NAMED_IN_LOCATION if field >= LOCATION else _NAMED_IN_WORDS
    may_qualify = last_name >= 0 and field != LANGUAGE and _follows(match, matches[last_name])
    for meaning in range(names.offsets[match["row"]], names.offsets[match["row"] + 1]):
        kind, cells = names.kinds[meaning], knowledge.zone_cells[names.zones[meaning]]
        finest = _finest_scale(kind)
        strength = weight * (_TOWN_CODE_STRENGTH if kind == TOWN_CODE else _F(1))
        strength /= _F(1) - _MINOR_MEANING_DISCOUNT * names.log_shares[meaning]
        if may_qualify and finest < METRO and slot_of(agreement, cells[finest], _LAST_MATCH) == last_name + 1:
            slots[agreement.rows[cells[finest]], QUALIFIED] = 1
        for scale in range(finest + 1):
            # Each name counts once for a cell, by its largest meaning there.
            row, rows_used = _claim_row(agreement, cells[scale], rows_used)
            slots[row, channel] += strength * _F(slots[row, _LAST_MATCH] != _F(index + 1))
            slots[row, _LAST_MATCH] = index + 1
    return rows_used


@routine
def _finest_scale(kind: int) -> int:
    if kind in (COUNTRY_NAME, SPOKEN_IN):
        return COUNTRY
    return REGION if kind in (REGION_NAME, REGION_CODE) else METRO


@routine
def _follows(match: Match, before: Match) -> bool:
    return match["field"] == before["field"] and 0 <= match["start"] - before["end"] <= 1


@routine
def is_ruled_out(name: int, meaning: int, knowledge: Knowledge, agreement: Agreement) -> bool:
    """Whether a qualifier fits another meaning of the name and not this one, as "Paris, TX" does for France."""
    fits_any = fits_this = False
    for at in range(knowledge.names.offsets[name], knowledge.names.offsets[name + 1]):
        cells = knowledge.zone_cells[knowledge.names.zones[at]]
        fits = slot_of(agreement, cells[COUNTRY], QUALIFIED) + slot_of(agreement, cells[REGION], QUALIFIED) > 0
        fits_any, fits_this = fits_any or fits, fits if at == meaning else fits_this
    return fits_any and not fits_this
