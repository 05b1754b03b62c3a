"""Encodes a batch of records straight from their columns, with no Python object for any number."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..compiled import exact_routine, kernel
from ..estimators.estimator import EVIDENCE_FIELDS, Evidence
from ..places.places import Places
from ..places.tree import COUNTRY, COUNTY, LEVELS, SUBDIVISION, Lines
from ..posts.post import Post
from ..ragged import Array, offsets_from_lengths
from ..text.tokens import RETWEETED_LOCATION
from .columns import COVERAGES, Columns
from .named_places import MOST_LISTED
from .record import SCHEMA_VERSION
from .syntax import (
    BINARY,
    LIST,
    MAP,
    MOST_CHARACTER_BYTES,
    MOST_NUMBER_BYTES,
    WORD_BYTES,
    Phrases,
    begin,
    finish,
    joined,
    number,
    phrase,
    text,
)

_KEYS = (
    "schema id created_at model status point density regions evidence geotag countries city probabilities lon lat "
    "radius_km weights means covariances coverage area_km2 field ngram weight gazetteer code probability name country "
    "distance_km place subdivisions counties level retweeted"
)
_SCHEMA, _ID, _CREATED_AT, _MODEL, _STATUS, _POINT, _DENSITY, _REGIONS, _EVIDENCE, _GEOTAG = range(10)
_COUNTRIES, _CITY, _PROBABILITIES, _LON, _LAT, _RADIUS, _WEIGHTS, _MEANS, _COVARIANCES, _COVERAGE = range(10, 20)
_AREA, _FIELD, _NGRAM, _WEIGHT, _GAZETTEER, _CODE, _PROBABILITY, _NAME, _COUNTRY, _DISTANCE = range(20, 30)
_PLACE, _SUBDIVISIONS, _COUNTIES, _LEVEL, _RETWEETED = range(30, 35)
_FIELD_COUNT = 15  # Of a record, apart from `probabilities`.
_VALUES = (False, True, None, SCHEMA_VERSION, "no_evidence", "located", *COVERAGES, *LEVELS, *EVIDENCE_FIELDS)
_FALSE, _TRUE, _NULL, _VERSION, _NO_EVIDENCE, _, _FIRST_COVERAGE = range(7)
_FIRST_LEVEL = _FIRST_COVERAGE + len(COVERAGES)
_FIRST_FIELD = _FIRST_LEVEL + len(LEVELS)
_MOST_FIXED_BYTES = (
    2500  # Of a record, apart from its id, model, components, evidence, named regions and places' names.
)
_MOST_NAMES = 3 + MOST_LISTED[SUBDIVISION] + MOST_LISTED[COUNTY]
_MOST_EVIDENCE_BYTES = 100  # Of an item, apart from its n-gram.
_TIME_CHARACTERS = 20
_EARLIEST_S, _LATEST_S = -62_135_596_800, 253_402_300_799  # The years 1 and 9999.


class _Language(NamedTuple):
    is_json: bool
    keys: Phrases
    values: Phrases
    country_codes: Phrases
    city_names: Phrases
    city_countries: Array
    place_codes: Lines
    place_names: Lines
    longest_name_bytes: int
    levels: Array
    ancestors: Array


@cache
def _language(is_json: bool, places: Places) -> _Language:
    return _Language(
        is_json,
        Phrases.of(_KEYS.split(), is_json, are_keys=True),
        Phrases.of(_VALUES, is_json),
        Phrases.of(places.atlas.country_codes.tolist(), is_json),
        Phrases.of(places.atlas.city_names.tolist(), is_json),
        places.atlas.city_countries.astype(np.int64),
        places.tree.codes,
        places.tree.names,
        int(np.diff(places.tree.names.offsets).max()),
        places.tree.levels,
        places.tree.ancestors,
    )


class _Heads(NamedTuple):
    """What records hold besides their columns."""

    id_offsets: Array
    id_chars: Array
    times: Array  # (posts, characters), zero where there is none
    model: Phrases
    region_names: Phrases


def encode_records(
    is_json: bool, places: Places, model_id: str, posts: Sequence[Post], columns: Columns, region_names: Sequence[str]
) -> list[bytes]:
    ids = [post.id for post in posts]
    heads = _Heads(
        offsets_from_lengths(list(map(len, ids))),
        np.frombuffer("".join(ids).encode("utf-32-le", "surrogatepass"), np.uint32),
        _times(posts),
        Phrases.of([model_id], is_json),
        Phrases.of(region_names, is_json, are_keys=True),
    )
    evidence, language = columns.evidence, _language(is_json, places)
    named_bytes = heads.model.words.nbytes + heads.region_names.words.nbytes + len(region_names) * MOST_NUMBER_BYTES
    room = WORD_BYTES + (
        len(posts) * (_MOST_FIXED_BYTES + _MOST_NAMES * language.longest_name_bytes + named_bytes)
        + len(columns.mixtures.weights) * 7 * MOST_NUMBER_BYTES
        + len(evidence.weights) * _MOST_EVIDENCE_BYTES
        + (len(heads.id_chars) + int((evidence.ends - evidence.starts).sum())) * MOST_CHARACTER_BYTES
    )
    out, bounds = np.empty(room, np.uint8), np.zeros(len(posts) + 1, np.int64)
    _encode(language, heads, columns, out, bounds)
    data = out[: bounds[-1]].tobytes()
    return [data[first:end] for first, end in pairwise(bounds.tolist())]


def _times(posts: Sequence[Post]) -> Array:
    seconds = np.floor(np.array([post.created_at_ms for post in posts], np.float64) / 1000)
    is_dated = (seconds >= _EARLIEST_S) & (seconds <= _LATEST_S)
    spelled = np.where(is_dated, seconds, 0).astype("datetime64[s]").astype(f"S{_TIME_CHARACTERS}")
    chars = spelled.view(np.uint8).reshape(-1, _TIME_CHARACTERS).astype(np.uint32)
    chars[:, -1] = ord("Z")
    chars[~is_dated] = 0
    return chars


@exact_routine
def _entry(out: Array, at: int, language: _Language, key: int, value: float, decimals: int) -> int:
    return number(out, phrase(out, at, language.keys, key), language.is_json, value, decimals)


@exact_routine
def _known(out: Array, at: int, language: _Language, key: int, phrases: Phrases, index: int) -> int:
    return phrase(out, phrase(out, at, language.keys, key), phrases, index)


@exact_routine
def _open(out: Array, at: int, language: _Language, key: int, kind: int, count: int) -> int:
    return begin(out, phrase(out, at, language.keys, key), language.is_json, kind, count)


@exact_routine
def _position(out: Array, at: int, language: _Language, key: int, values: Array) -> int:
    """Longitude, latitude and perhaps a radius."""
    at = _open(out, at, language, key, MAP, len(values))
    for column in range(len(values)):
        at = _entry(out, at, language, _LON + column, values[column], 6)
    return finish(out, at, language.is_json, MAP)


@exact_routine
def _density(out: Array, at: int, language: _Language, columns: Columns, first: int, end: int) -> int:
    is_json, mixtures, is_binary = language.is_json, columns.mixtures, columns.is_binary
    at = _open(out, _open(out, at, language, _DENSITY, MAP, 3), language, _WEIGHTS, LIST, end - first)
    for component in range(first, end):
        at = number(out, at, is_json, mixtures.weights[component], BINARY if is_binary else 7)
    for key in range(_MEANS, _COVARIANCES + 1):
        table, decimals = (mixtures.means, 4) if key == _MEANS else (mixtures.covariances, 6)
        decimals = BINARY if is_binary else decimals
        at = _open(out, finish(out, at, is_json, LIST), language, key, LIST, end - first)
        for component in range(first, end):
            at = begin(out, at, is_json, LIST, table.shape[1])
            for column in range(table.shape[1]):
                at = number(out, at, is_json, table[component, column], decimals)
            at = finish(out, at, is_json, LIST)
    return finish(out, finish(out, at, is_json, LIST), is_json, MAP)


@exact_routine
def _evidence(out: Array, at: int, language: _Language, evidence: Evidence, row: int) -> int:
    is_json, first, end = language.is_json, evidence.offsets[row], evidence.offsets[row + 1]
    at = _open(out, at, language, _EVIDENCE, LIST, end - first)
    for item in range(first, end):
        is_retweeted = int(evidence.fields[item] == RETWEETED_LOCATION)
        at = begin(out, at, is_json, MAP, 4 + is_retweeted)
        at = _known(out, at, language, _FIELD, language.values, _FIRST_FIELD + evidence.fields[item])
        at = phrase(out, at, language.keys, _NGRAM)
        at = text(out, at, is_json, evidence.chars[evidence.starts[item] : evidence.ends[item]])
        at = _entry(out, at, language, _WEIGHT, evidence.weights[item], 4)
        at = _known(out, at, language, _GAZETTEER, language.values, _FALSE + evidence.from_gazetteer[item])
        if is_retweeted:
            at = _known(out, at, language, _RETWEETED, language.values, _TRUE)
        at = finish(out, at, is_json, MAP)
    return finish(out, at, is_json, LIST)


@exact_routine
def _areas(out: Array, at: int, language: _Language, areas_km2: Array) -> int:
    at = _open(out, at, language, _REGIONS, LIST, len(areas_km2))
    for column in range(len(areas_km2)):
        at = begin(out, at, language.is_json, MAP, 2)
        at = _known(out, at, language, _COVERAGE, language.values, _FIRST_COVERAGE + column)
        at = finish(out, _entry(out, at, language, _AREA, areas_km2[column], 0), language.is_json, MAP)
    return finish(out, at, language.is_json, LIST)


@exact_routine
def _listed(out: Array, at: int, language: _Language, key: int, nodes: Array, probabilities: Array) -> int:
    """Countries, subdivisions or counties. Only countries go without their names."""
    is_json, has_names, count = language.is_json, key != _COUNTRIES, 0
    for node in nodes:
        count += int(node >= 0)
    at = _open(out, at, language, key, LIST, count)
    for rank in range(count):
        at, only = begin(out, at, is_json, MAP, 2 + has_names), (nodes[rank], -1, -1)
        at = joined(out, phrase(out, at, language.keys, _CODE), is_json, language.place_codes, only)
        if has_names:
            at = joined(out, phrase(out, at, language.keys, _NAME), is_json, language.place_names, only)
        at = finish(out, _entry(out, at, language, _PROBABILITY, probabilities[rank], 3), is_json, MAP)
    return finish(out, at, is_json, LIST)


@exact_routine
def _place(out: Array, at: int, language: _Language, node: int, probability: float) -> int:
    if node < 0:
        return _known(out, at, language, _PLACE, language.values, _NULL)
    level, above = int(language.levels[node]), language.ancestors[node]
    at = _open(out, at, language, _PLACE, MAP, 3)
    at = phrase(out, _known(out, at, language, _LEVEL, language.values, _FIRST_LEVEL + level), language.keys, _NAME)
    parts = node, int(above[SUBDIVISION]) if level > SUBDIVISION else -1, int(above[COUNTRY]) if level > COUNTRY else -1
    at = joined(out, at, language.is_json, language.place_names, parts)
    return finish(out, _entry(out, at, language, _PROBABILITY, probability, 3), language.is_json, MAP)


@exact_routine
def _city(out: Array, at: int, language: _Language, city: int, distance_km: float) -> int:
    at = _known(out, _open(out, at, language, _CITY, MAP, 3), language, _NAME, language.city_names, city)
    at = _known(out, at, language, _COUNTRY, language.country_codes, language.city_countries[city])
    return finish(out, _entry(out, at, language, _DISTANCE, distance_km, 1), language.is_json, MAP)


@exact_routine
def _record(out: Array, at: int, language: _Language, heads: _Heads, columns: Columns, row: int) -> int:
    is_json, keys, values = language.is_json, language.keys, language.values
    first, end = columns.mixtures.offsets[row], columns.mixtures.offsets[row + 1]
    located, named = end > first, columns.region_probabilities.shape[1]
    at = _known(out, begin(out, at, is_json, MAP, _FIELD_COUNT + (named > 0)), language, _SCHEMA, values, _VERSION)
    at = text(
        out, phrase(out, at, keys, _ID), is_json, heads.id_chars[heads.id_offsets[row] : heads.id_offsets[row + 1]]
    )
    at = phrase(out, at, keys, _CREATED_AT)
    at = text(out, at, is_json, heads.times[row]) if heads.times[row, 0] else phrase(out, at, values, _NULL)
    at = _known(out, at, language, _MODEL, heads.model, 0)
    at = _known(out, at, language, _STATUS, values, _NO_EVIDENCE + located)
    if located:
        at = _density(out, _position(out, at, language, _POINT, columns.points[row]), language, columns, first, end)
    else:
        at = _known(out, _known(out, at, language, _POINT, values, _NULL), language, _DENSITY, values, _NULL)
    at = _areas(out, at, language, columns.areas_km2[row, : len(COVERAGES) * located])
    at = _evidence(out, at, language, columns.evidence, row)
    if np.isnan(columns.geotags[row, 0]):
        at = _known(out, at, language, _GEOTAG, values, _NULL)
    else:
        at = _position(out, at, language, _GEOTAG, columns.geotags[row])
    nodes, probabilities = columns.named.nodes[row], columns.named.probabilities[row]
    at = _listed(out, at, language, _COUNTRIES, nodes[COUNTRY], probabilities[COUNTRY])
    if located:
        at = _city(out, at, language, columns.cities[row], columns.city_distances_km[row])
    else:
        at = _known(out, at, language, _CITY, values, _NULL)
    at = _place(out, at, language, columns.named.place[row], columns.named.place_probability[row])
    at = _listed(out, at, language, _SUBDIVISIONS, nodes[SUBDIVISION], probabilities[SUBDIVISION])
    at = _listed(out, at, language, _COUNTIES, nodes[COUNTY], probabilities[COUNTY])
    if named:
        at = _open(out, at, language, _PROBABILITIES, MAP, named * located)
        for region in range(named * located):
            at = number(
                out, phrase(out, at, heads.region_names, region), is_json, columns.region_probabilities[row, region], 4
            )
        at = finish(out, at, is_json, MAP)
    return finish(out, at, is_json, MAP) - is_json


@kernel
def _encode(language: _Language, heads: _Heads, columns: Columns, out: Array, bounds: Array) -> None:
    for row in range(len(bounds) - 1):
        bounds[row + 1] = _record(out, bounds[row], language, heads, columns, row)
