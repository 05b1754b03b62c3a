"""What the network is told about each candidate.

A model file names the features that it was trained on. To add one, name it here and fill its column: an older model
gives it no weight. Never change what a name means.
"""

import math

import numpy as np

from ....compiled import routine
from ....compiled.lanes import add_product, larger, load, product, root, smaller, store
from ....density.fast_math import cos_degrees, logarithm
from ....places.atlas import COUNTRY, SCALES
from ....places.names import COUNTRY_NAME
from ....places.phrases import POSITION
from ....ragged import Array
from ....text.tokens import ALL_CAPITALS, CAPITALISED, IN_HASHTAG, LANGUAGE, LOCATION, OPENS_PHRASE, TEXT
from ..country_model import CountryModel, log_odds
from ..knowledge import CELL_FACT_NAMES, Knowledge
from ..learned import PRIOR_ROW
from ..lexicon import LOG_WEIGHT, Lexicon
from .agreement import CHANNEL_NAMES, CHANNELS, LIFT_CHANNELS, QUALIFIED, SLOTS, Agreement
from .marks import MARK_NAMES
from .matches import BORROWED, CLOSES_PHRASE, ENDS_FIELD, GAZETTEER, OWN_FIELD, Match, Matches

_FIELDS = ("from_text", "from_description", "from_location", "from_language")
_SOURCES = ("prior", "fallback", "borrowed", "typed")
_KINDS = ("town", "town_alias", "town_code", "county", "region_name", "region_code", "country_name")
_STYLES = ("capitalised", "all_capitals", "in_hashtag", "opens_phrase", "closes_phrase")
_WORDS = ("length", "share_of_field", "trust", "ngram_users", "ngram_dispersion")
_COMPONENT = ("weight", "component_users", "population", "ruled_out", "spread", "repeat", "cheap_score")
_STATED_KINDS = ("stated_town", "stated_county", "stated_subdivision", "stated_country", "stated_area")
_STATED = ("stated", "retweeted", "stated_probability", "stated_population", "stated_qualified", "stated_share_read")
# The same for all of a post's candidates, so that only the hidden layers can use them.
_OF_POST = ("is_retweet", "profile_certainty", "profile_qualified", "profile_share_read", "profile_spread")
_RELATIONS = ("retweeted_text", "near_stated", "near_retweeted", "retweet_fallback", "ends_field", "country_log_odds")
_OWN = (
    *_FIELDS,
    *_SOURCES,
    *_KINDS,
    *_STYLES,
    *_WORDS,
    *_COMPONENT,
    *_STATED_KINDS,
    *_STATED,
    *_OF_POST,
    *MARK_NAMES,
    *_RELATIONS,
)
_SCALE_NAMES = ("country", "region", "area", "metro")
_PER_SCALE = (*CHANNEL_NAMES, *CELL_FACT_NAMES)
FEATURE_NAMES = (*_OWN, *(f"{scale}_{name}" for scale in _SCALE_NAMES for name in _PER_SCALE))
assert len(set(FEATURE_NAMES)) == len(FEATURE_NAMES)
assert (len(_FIELDS), len(_KINDS), len(_SCALE_NAMES)) == (LANGUAGE + 1, COUNTRY_NAME + 1, SCALES)

_column = FEATURE_NAMES.index
_PRIOR, FALLBACK, _BORROWED, _TYPED = map(_column, _SOURCES)
_CAPITALISED, _ALL_CAPITALS, _IN_HASHTAG, _OPENS_PHRASE, _CLOSES_PHRASE = map(_column, _STYLES)
_LENGTH, _SHARE_OF_FIELD, _TRUST, _NGRAM_USERS, _NGRAM_DISPERSION = map(_column, _WORDS)
_WEIGHT, _COMPONENT_USERS, _POPULATION, RULED_OUT, SPREAD, REPEAT, CHEAP_SCORE = map(_column, _COMPONENT)
_OWN_PLACE, _RETWEETED, _PROBABILITY, _STATED_POPULATION, _QUALIFIED, _SHARE_READ = map(_column, _STATED)
_IS_RETWEET, _CERTAINTY, _PROFILE_QUALIFIED, _PROFILE_SHARE_READ, _PROFILE_SPREAD = map(_column, _OF_POST)
_RETWEETED_TEXT, _NEAR_STATED, _NEAR_RETWEETED, RETWEET_FALLBACK, _ENDS_FIELD, _COUNTRY_LOG_ODDS = map(
    _column, _RELATIONS
)
_FIRST_MARK, _MARKS = _column(MARK_NAMES[0]), len(MARK_NAMES)
_FIRST_STATED_KIND = _column(_STATED_KINDS[0])
assert len(_STATED_KINDS) == POSITION, "a kind's number is also that of its feature"
_FIRST_FIELD, _FIRST_KIND, _FIRST_OF_SCALES = _column(_FIELDS[0]), _column(_KINDS[0]), len(_OWN)
_SCALE_WIDTH, _CELL_FACTS = len(_PER_SCALE), len(CELL_FACT_NAMES)

# Values are capped and squashed, so that a very long post gives the network nothing that it has never seen.
_F = np.float32
_MAX_LENGTH = 20
_MAX_SUPPORT = _F(3)
_LIFT_SOFTENING = _F(0.25)
_NEAR_DEG2 = _F(0.02)  # About 15 km, squared.
_USUAL_LOG_POPULATION = _F(12)
# A lift becomes -sqrt(the best - it + softening), and any other support sqrt(min(it, its cap)). So for each slot:
_IS_LIFT = (np.arange(SLOTS) < LIFT_CHANNELS).astype(np.float32)
_SIGNS, _SOFTENINGS = 1 - 2 * _IS_LIFT, _LIFT_SOFTENING * _IS_LIFT
_CAPS = np.where(_IS_LIFT, np.inf, _MAX_SUPPORT).astype(np.float32)
assert SLOTS <= _SCALE_WIDTH, "all slots are written, and then the facts over those that are no channels"


@routine
def describe_match(match: Match, component: int, knowledge: Knowledge, out: Array) -> None:
    """Write to `out`, one candidate's features, those of the words and of one of their components or meanings."""
    lexicon, names, source, style = knowledge.lexicon, knowledge.names, match["source"], match["style"]
    length = match["end"] - match["start"]
    out[_FIRST_FIELD + min(match["field"], LANGUAGE)] = 1
    out[_BORROWED] = source == BORROWED
    out[_CAPITALISED], out[_ALL_CAPITALS] = style & CAPITALISED != 0, style & ALL_CAPITALS != 0
    out[_OPENS_PHRASE], out[_CLOSES_PHRASE] = style & OPENS_PHRASE != 0, style & CLOSES_PHRASE != 0
    out[_IN_HASHTAG], out[_ENDS_FIELD] = style & IN_HASHTAG != 0, style & ENDS_FIELD != 0
    out[_LENGTH], out[_SHARE_OF_FIELD] = math.sqrt(min(length, _MAX_LENGTH)), length / match["field_length"]
    if source != OWN_FIELD:
        out[_TRUST] = logarithm(match["trust"])
    row = match["own_row"] if source == GAZETTEER else match["row"]
    if row >= 0:
        out[_NGRAM_USERS], out[_NGRAM_DISPERSION] = lexicon.rows[row]["log_users"], lexicon.rows[row]["log_dispersion"]
    if source == GAZETTEER:
        out[_FIRST_KIND + min(names.kinds[component], COUNTRY_NAME)] = 1
        out[_WEIGHT], out[_POPULATION] = names.log_shares[component], names.log_populations[component]
    else:
        out[_WEIGHT] = lexicon.components[component, LOG_WEIGHT]
        out[_COMPONENT_USERS] = out[_WEIGHT] + out[_NGRAM_USERS]


@routine
def describe_background(is_fallback: bool, component: int, lexicon: Lexicon, out: Array) -> None:
    """The same for a component of the prior or of the fallback."""
    out[FALLBACK if is_fallback else _PRIOR] = 1
    out[_WEIGHT] = lexicon.components[component, LOG_WEIGHT]
    out[_COMPONENT_USERS] = out[_WEIGHT] + lexicon.rows[PRIOR_ROW]["log_users"]


@routine
def describe_stated(place: Match, out: Array) -> None:
    """The same for a place that a profile states."""
    is_own = place["field"] == LOCATION
    out[_OWN_PLACE if is_own else _RETWEETED] = 1
    out[_PROBABILITY] = logarithm(place["probability"])
    if place["kind"] == POSITION:
        out[_TYPED] = is_own
    else:
        out[_FIRST_STATED_KIND + place["kind"]] = 1
        out[_STATED_POPULATION] = place["log_population"] - _USUAL_LOG_POPULATION
        out[_QUALIFIED], out[_SHARE_READ] = place["qualified"], place["share_read"]


@routine
def describe_post(
    post: int, matches: Matches, countries: CountryModel, shapes: Array, cells: Array, out: Array
) -> None:
    """Write what is known of the post, and how near each candidate is to the stated places.

    `shapes` is (candidates, 5). `cells` is (candidates or more, SCALES), and `out` is (as many, features).
    """
    stated, is_retweet = matches.stated, _F(matches.text_weights[post] < 1)
    first, end = stated.offsets[post], stated.offsets[post + 1]
    for candidate in range(len(shapes)):
        out[candidate, _IS_RETWEET], out[candidate, _CERTAINTY] = is_retweet, stated.certainties[post]
        out[candidate, _RETWEETED_TEXT] = is_retweet * out[candidate, _FIRST_FIELD + TEXT]
        out[candidate, RETWEET_FALLBACK] = is_retweet * out[candidate, FALLBACK]
        out[candidate, _COUNTRY_LOG_ODDS] = log_odds(countries, matches.class_scores[post], cells[candidate, COUNTRY])
        for mark in range(_MARKS):
            out[candidate, _FIRST_MARK + mark] = matches.marks[post, mark]
    if stated.certainties[post] > 0:
        best, spread = stated.items[first], logarithm(stated.shapes[first, 2] + stated.shapes[first, 4])
        for candidate in range(len(shapes)):
            out[candidate, _PROFILE_QUALIFIED], out[candidate, _PROFILE_SHARE_READ] = (
                best["qualified"],
                best["share_read"],
            )
            out[candidate, _PROFILE_SPREAD] = spread
    for at in range(first, end):
        place, lon, lat = stated.items[at], stated.shapes[at, 0], stated.shapes[at, 1]
        column = _NEAR_STATED if place["field"] == LOCATION else _NEAR_RETWEETED
        reach_deg2, across = stated.shapes[at, 2] + stated.shapes[at, 4] + _NEAR_DEG2, cos_degrees(lat)
        for candidate in range(len(shapes)):
            east, north = (shapes[candidate, 0] - lon) * across, shapes[candidate, 1] - lat
            out[candidate, column] += place["probability"] / np.sqrt(_F(1) + (east * east + north * north) / reach_deg2)


@routine
def describe_cells(cells: Array, agreement: Agreement, cell_facts: Array, out: Array) -> None:
    """Write the features of the cells that each of a post's candidates lies in. Lifts are relative to the best.

    `cells` is (candidates, SCALES), and `out` is (candidates or more, features).
    """
    slots, signs, caps = agreement.slots, load(_SIGNS, (0,), SLOTS), load(_CAPS, (0,), SLOTS)
    for scale in range(SCALES):
        best, best_qualified = load(slots, (0, 0), SLOTS), _F(0)
        for candidate in range(len(cells)):
            row = agreement.rows[np.uint32(cells[candidate, scale])]
            best, best_qualified = (
                larger(best, load(slots, (row, 0), SLOTS)),
                max(best_qualified, slots[row, QUALIFIED]),
            )
        base = add_product(load(_SOFTENINGS, (0,), SLOTS), best, load(_IS_LIFT, (0,), SLOTS))
        first = _FIRST_OF_SCALES + scale * _SCALE_WIDTH
        for candidate in range(len(cells)):
            cell = np.uint32(cells[candidate, scale])
            row = agreement.rows[cell]
            squares = smaller(add_product(base, signs, load(slots, (row, 0), SLOTS)), caps)
            store(out, (candidate, first), product(signs, root(squares)))
            out[candidate, np.uint64(first + QUALIFIED)] = slots[row, QUALIFIED] - best_qualified
            store(out, (candidate, first + CHANNELS), load(cell_facts, (cell, 0), _CELL_FACTS))
