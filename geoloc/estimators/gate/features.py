"""What the gate is told about each candidate."""

import math

import numpy as np

from ...compiled import routine
from ...places.atlas import SCALES
from ...places.names import COUNTRY_NAME, Names
from ...ragged import Array
from ...text.tokens import ALL_CAPITALS, CAPITALISED, IN_HASHTAG, LANGUAGE, OPENS_PHRASE
from .agreement import CHANNEL_NAMES, CHANNELS, LIFTS, QUALIFIED, Agreement, trust
from .lexicon import LOG_WEIGHT, Lexicon
from .matching import BORROWED, CLOSES_PHRASE, END, FIELD, FIELD_LENGTH, GAZETTEER, OWN_ROW, ROW, SOURCE, START, STYLE

_SCALE_NAMES = ("country", "region", "area", "metro")
_PER_SCALE = (*CHANNEL_NAMES, "users", "population", "towns")
_SOURCES = ("from_text", "from_description", "from_location", "from_language", "prior", "floor", "borrowed", "typed")
_KINDS = ("town", "town_alias", "town_code", "county", "region_name", "region_code", "country_name")
_STYLES = ("capitalised", "all_capitals", "in_hashtag", "opens_phrase", "closes_phrase")
_WORDS = ("length", "share_of_field", "trust", "ngram_users", "ngram_dispersion")
_COMPONENT = ("weight", "component_users", "population", "ruled_out", "spread", "repeat", "cheap_score")
_OWN = (*_SOURCES, *_KINDS, *_STYLES, *_WORDS, *_COMPONENT)
FEATURE_NAMES = (*_OWN, *(f"{scale}_{name}" for scale in _SCALE_NAMES for name in _PER_SCALE))
FEATURES = len(FEATURE_NAMES)
_column = FEATURE_NAMES.index
_PRIOR, _FLOOR, _BORROWED, TYPED = map(_column, _SOURCES[4:])
_CAPITALISED, _ALL_CAPITALS, _IN_HASHTAG, _OPENS_PHRASE, _CLOSES_PHRASE = map(_column, _STYLES)
_LENGTH, _SHARE_OF_FIELD, _TRUST, _NGRAM_USERS, _NGRAM_DISPERSION = map(_column, _WORDS)
_WEIGHT, _COMPONENT_USERS, _POPULATION, RULED_OUT, SPREAD, REPEAT, CHEAP_SCORE = map(_column, _COMPONENT)
_FIRST_KIND, _FIRST_OF_SCALES, _SCALE_WIDTH = _column(_KINDS[0]), len(_OWN), len(_PER_SCALE)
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
        out[_TRUST] = math.log(trust(match, lexicon.rows))
    row = match[OWN_ROW] if match[SOURCE] == GAZETTEER else match[ROW]
    if row >= 0:
        out[_NGRAM_USERS], out[_NGRAM_DISPERSION] = lexicon.rows[row]["log_users"], lexicon.rows[row]["log_dispersion"]
    if match[SOURCE] == GAZETTEER:
        out[_FIRST_KIND + min(names.kinds[component], COUNTRY_NAME)] = 1
        out[_WEIGHT], out[_POPULATION] = names.log_shares[component], names.log_populations[component]
    else:
        out[_WEIGHT] = lexicon.components[component, LOG_WEIGHT]
        out[_COMPONENT_USERS] = out[_WEIGHT] + out[_NGRAM_USERS]


@routine
def describe_background(is_floor: bool, component: int, lexicon: Lexicon, out: Array) -> None:
    out[_FLOOR if is_floor else _PRIOR] = 1
    out[_WEIGHT] = lexicon.components[component, LOG_WEIGHT]
    out[_COMPONENT_USERS] = out[_WEIGHT] + lexicon.rows[-1]["log_users"]


@routine
def describe_cells(cells: Array, count: int, agreement: Agreement, cell_facts: Array, work: Array, out: Array) -> None:
    """Features of the cells that each of a post's candidates lies in. Lifts are relative to the best candidate's."""
    for scale in range(SCALES):
        # A row per channel, so that the arithmetic runs along the candidates.
        for candidate in range(count):
            row = agreement.rows[np.uint32(cells[candidate, scale])]
            for channel in range(CHANNELS):
                work[channel, candidate] = agreement.slots[row, channel]
        for channel in range(CHANNELS):
            best = _F(0)
            for candidate in range(count if channel < LIFTS or channel == QUALIFIED else 0):
                best = max(best, work[channel, candidate])
            for candidate in range(count):
                value = work[channel, candidate]
                if channel == QUALIFIED:
                    work[channel, candidate] = value - best
                elif channel < LIFTS:
                    work[channel, candidate] = -np.sqrt(best - value + _F(0.25))
                else:
                    work[channel, candidate] = np.sqrt(min(value, _F(3)))
        first = np.uint64(_FIRST_OF_SCALES + scale * _SCALE_WIDTH)
        for candidate in range(count):
            for channel in range(CHANNELS):
                out[candidate, first + np.uint64(channel)] = work[channel, candidate]
            for fact in range(3):
                out[candidate, first + np.uint64(CHANNELS + fact)] = cell_facts[
                    np.uint32(cells[candidate, scale]), fact
                ]
