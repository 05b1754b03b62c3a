"""How far all of a post's matches, together, support each cell of the atlas."""

from typing import NamedTuple

import numpy as np

from ...compiled import routine
from ...places.atlas import COUNTRY, METRO, REGION
from ...places.names import COUNTRY_NAME, REGION_CODE, REGION_NAME, SPOKEN_IN, TOWN_CODE, Names
from ...ragged import Array
from ...text.tokens import ALL_CAPITALS, CAPITALISED, LANGUAGE, LOCATION, ONE_CHARACTER
from .lexicon import Lexicon
from .matching import BORROWED, END, FIELD, GAZETTEER, OWN_ROW, ROW, SOURCE, START, STYLE

# The channels of support. The first five add up lifts, and the next two keep the largest share.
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
)
CHANNELS = len(CHANNEL_NAMES)
LIFTS = 5
BORROWED_LIFT, WORDS_SHARE, LOCATION_SHARE, NAMED_IN_LOCATION, NAMED_IN_WORDS, SPOKEN, QUALIFIED = range(4, CHANNELS)
# Each cell has a few more numbers for the work in hand. Sixteen in all fill one line of the processor's cache.
LAST_MATCH, BEST_SCORES = range(CHANNELS, CHANNELS + 2)
SUPPORT = LAST_MATCH  # One is finished with before the other begins.
SLOTS = 16
_F = np.float32


class Agreement(NamedTuple):
    """A row of slots for each cell that one post touches, packed so that they stay in the processor's cache.

    Every other cell has row 0, which stays zero. Between posts, so does all of it.
    """

    rows: Array  # By cell.
    cells: Array  # By row.
    slots: Array

    @staticmethod
    def with_room(cells: int) -> "Agreement":
        rows, cells_by_row = np.zeros((2, cells + 1), np.uint16)
        return Agreement(rows, cells_by_row, np.zeros((cells + 1, SLOTS), np.float32))


@routine
def touch(agreement: Agreement, cell: int, touched: int) -> tuple[np.uint16, int]:
    """The cell's own row, and the new count of cells that have one."""
    row = agreement.rows[np.uint32(cell)]
    touched += row == 0
    row = np.uint16(touched) if row == 0 else row
    agreement.rows[np.uint32(cell)], agreement.cells[row] = row, cell
    return row, touched


@routine
def read(agreement: Agreement, cell: int, slot: int) -> float:
    return agreement.slots[agreement.rows[np.uint32(cell)], np.uint32(slot)]


@routine
def clear(agreement: Agreement, touched: int) -> None:
    for row in range(np.uint64(1), np.uint64(touched + 1)):
        agreement.rows[agreement.cells[row]] = 0
        for slot in range(SLOTS):
            agreement.slots[row, slot] = 0


@routine
def trust(match: Array, rows: Array) -> float:
    """Roughly, the chance that a borrowed word or a gazetteer's name is meant as a place."""
    if match[FIELD] >= LOCATION:
        return 1.0
    length = (match[END] - match[START]) * (3 if match[STYLE] & ONE_CHARACTER else 1)
    chance = min(length / 7, 1.0) ** 2 * (1.0 if match[STYLE] & (CAPITALISED | ONE_CHARACTER) else 0.3)
    if length == 2 and match[STYLE] & ALL_CAPITALS:
        chance = 0.3
    return chance if match[OWN_ROW] < 0 else chance * rows[match[OWN_ROW]]["trust"]


@routine
def _follows(match: Array, before: Array) -> bool:
    return match[FIELD] == before[FIELD] and 0 <= match[START] - before[END] <= 1


@routine
def add_agreement(matches: Array, lexicon: Lexicon, names: Names, zone_cells: Array, agreement: Agreement) -> int:
    """Fill it from one post's matches. Returns how many cells they touch."""
    slots, touched, last_name = agreement.slots, 0, -1
    for index in range(len(matches)):
        match = matches[index]
        row, field, weight = match[ROW], match[FIELD], _F(1)
        if match[SOURCE] != GAZETTEER:
            lift, share = min(field, LANGUAGE), LOCATION_SHARE if field == LOCATION else WORDS_SHARE
            if match[SOURCE] == BORROWED:
                lift, weight = BORROWED_LIFT, _F(trust(match, lexicon.rows))
            share_weight = weight if field < LANGUAGE else _F(0)
            for at in range(np.uint64(lexicon.rows[row]["first_cell"]), np.uint64(lexicon.rows[row]["cell_end"])):
                entry = lexicon.cells[at]
                own, touched = touch(agreement, entry["cell"], touched)
                slots[own, np.uint64(lift)] += weight * entry["lift"]
                slots[own, np.uint64(share)] = max(slots[own, np.uint64(share)], share_weight * entry["share"])
            continue
        weight = _F(trust(match, lexicon.rows))
        channel = SPOKEN if field == LANGUAGE else NAMED_IN_LOCATION if field >= LOCATION else NAMED_IN_WORDS
        for at in range(names.offsets[row], names.offsets[row + 1]):
            kind = names.kinds[at]
            finest = (
                COUNTRY
                if kind in (COUNTRY_NAME, SPOKEN_IN)
                else REGION
                if kind in (REGION_NAME, REGION_CODE)
                else METRO
            )
            strength = weight * _F(0.5 if kind == TOWN_CODE else 1) / (_F(1) - _F(0.25) * names.log_shares[at])
            cells = zone_cells[names.zones[at]]
            if finest < METRO and field != LANGUAGE:
                whole = agreement.rows[cells[finest]]
                if last_name >= 0 and slots[whole, LAST_MATCH] == last_name + 1 and _follows(match, matches[last_name]):
                    slots[whole, QUALIFIED] = 1
            for cell in cells[: finest + 1]:
                # Each name counts once for a cell, by its largest meaning there.
                own, touched = touch(agreement, cell, touched)
                if slots[own, LAST_MATCH] != index + 1:
                    slots[own, LAST_MATCH] = index + 1
                    slots[own, channel] += strength
        last_name = index
    return touched


@routine
def is_ruled_out(name: int, meaning: int, names: Names, zone_cells: Array, agreement: Agreement) -> bool:
    """Whether a qualifier fits another meaning of the name and not this one, as "Paris, TX" does for France."""
    fits_any = fits_this = False
    for at in range(names.offsets[name], names.offsets[name + 1]):
        cells = zone_cells[names.zones[at]]
        fits = read(agreement, cells[COUNTRY], QUALIFIED) + read(agreement, cells[REGION], QUALIFIED) > 0
        fits_any, fits_this = fits_any or fits, fits if at == meaning else fits_this
    return fits_any and not fits_this
