"""What the gate is told about each candidate."""

import math

import numpy as np

from ...compiled import routine
from ...places.atlas import SCALES
from ...places.names import Names
from ...ragged import Array
from ...text.tokens import ALL_CAPITALS, CAPITALISED, IN_HASHTAG, LANGUAGE, OPENS_PHRASE
from .agreement import CHANNEL_NAMES, CHANNELS, LIFTS, trust
from .lexicon import Lexicon
from .matching import BORROWED, CLOSES_PHRASE, END, FIELD, FIELD_LENGTH, GAZETTEER, OWN_ROW, ROW, SOURCE, START, STYLE

_SCALE_NAMES = ("country", "region", "area", "metro")
_PER_SCALE = (*CHANNEL_NAMES, "users", "population", "towns")
_OWN = (
    *("from_text", "from_description", "from_location", "from_language", "prior", "floor", "borrowed"),
    *("town", "town_alias", "town_code", "county", "region_name", "region_code", "country_name"),
    *(
        "capitalised",
        "all_capitals",
        "in_hashtag",
        "opens_phrase",
        "closes_phrase",
        "length",
        "share_of_field",
        "trust",
    ),
    *("ngram_users", "ngram_dispersion", "weight", "component_users", "population", "spread", "repeat", "cheap_score"),
)
FEATURE_NAMES = (*_OWN, *(f"{scale}_{name}" for scale in _SCALE_NAMES for name in _PER_SCALE))
FEATURES = len(FEATURE_NAMES)
_PRIOR, _FLOOR, _BORROWED, _FIRST_KIND = 4, 5, 6, 7
_CAPITALISED, _ALL_CAPITALS, _IN_HASHTAG, _OPENS_PHRASE, _CLOSES_PHRASE, _LENGTH, _SHARE_OF_FIELD, _TRUST = range(
    14, 22
)
_NGRAM_USERS, _NGRAM_DISPERSION, _WEIGHT, _COMPONENT_USERS, _POPULATION, SPREAD, REPEAT, CHEAP_SCORE = range(22, 30)
_FIRST_OF_SCALES, _SCALE_WIDTH = len(_OWN), len(_PER_SCALE)
_NO_MATCH_IS_FLOOR = -2
_F = np.float32


@routine
def describe_match(match: Array, component: int, lexicon: Lexicon, names: Names, out: Array) -> None:
    """Features of the words, and of one of their components or meanings."""
    style, length = match[STYLE], match[END] - match[START]
    out[min(match[FIELD], LANGUAGE)] = 1
    out[_BORROWED] = match[SOURCE] == BORROWED
    out[_CAPITALISED], out[_ALL_CAPITALS] = style & CAPITALISED != 0, style & ALL_CAPITALS != 0
    out[_OPENS_PHRASE], out[_CLOSES_PHRASE] = style & OPENS_PHRASE != 0, style & CLOSES_PHRASE != 0
    out[_IN_HASHTAG] = style & IN_HASHTAG != 0
    out[_LENGTH], out[_SHARE_OF_FIELD] = math.sqrt(min(length, 20)), length / match[FIELD_LENGTH]
    if match[SOURCE] >= BORROWED:
        out[_TRUST] = math.log(trust(match, lexicon.log_users))
    row = match[OWN_ROW] if match[SOURCE] == GAZETTEER else match[ROW]
    if row >= 0:
        out[_NGRAM_USERS], out[_NGRAM_DISPERSION] = lexicon.log_users[row], lexicon.log_dispersions[row]
    if match[SOURCE] == GAZETTEER:
        out[_FIRST_KIND + min(names.kinds[component], 6)] = 1
        out[_WEIGHT], out[_POPULATION] = names.log_shares[component], names.log_populations[component]
    else:
        out[_WEIGHT] = lexicon.log_weights[component]
        out[_COMPONENT_USERS] = out[_WEIGHT] + out[_NGRAM_USERS]


@routine
def describe_background(is_floor: bool, component: int, lexicon: Lexicon, out: Array) -> None:
    out[_FLOOR if is_floor else _PRIOR] = 1
    out[_WEIGHT] = lexicon.log_weights[component]
    out[_COMPONENT_USERS] = out[_WEIGHT] + lexicon.log_users[-1]


@routine
def describe_cells(cells: Array, count: int, slots: Array, cell_facts: Array, best: Array, out: Array) -> None:
    """Features of the cells that each of a post's candidates lies in. Lifts are relative to the best candidate's."""
    for scale in range(SCALES):
        first = _FIRST_OF_SCALES + scale * _SCALE_WIDTH
        for channel in range(LIFTS):
            best[channel] = 0
        for candidate in range(count):
            for channel in range(LIFTS):
                best[channel] = max(best[channel], slots[cells[candidate, scale], channel])
        for candidate in range(count):
            cell = np.uint32(cells[candidate, scale])
            for channel in range(LIFTS):
                out[candidate, first + channel] = -math.sqrt(best[channel] - slots[cell, channel] + _F(0.25))
            for channel in range(LIFTS, CHANNELS):
                out[candidate, first + channel] = math.sqrt(min(slots[cell, channel], _F(3)))
            for fact in range(3):
                out[candidate, first + CHANNELS + fact] = cell_facts[cell, fact]
