"""What the reader of profiles knows: every name with all its meanings, and how common each word is as a mere word.

`tools/phrases` writes the data. It names the tree's nodes by their codes, so either can be rebuilt without the other.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..compiled import exact_routine
from ..density.geodesy import KM_PER_DEGREE
from ..ragged import Array, offsets_from_lengths
from ..text.keys import extend_key
from .tree import Tree

# Kinds of place. Only a reading can be a POSITION.
TOWN, COUNTY, SUBDIVISION, COUNTRY, AREA, POSITION = range(6)

# Forms: the ways in which a name can mean a place, the most usual first.
FORMS = (
    "name",  # Portland
    "local",  # München, 大阪市, NYC
    "code",  # TX, in a country where people write such codes
    "shortened",  # Frankfurt, for Frankfurt am Main
    "after_country",  # Jamaica, for the part of New York
    "after_town",  # Puebla, for the state around the city
    "flag",
    "translated",  # Allemagne
    "stem",  # Teton, for Teton County
    "alias",  # Any other of GeoNames' alternate names
    "rare_code",  # Of an airport, a country, or a region elsewhere
    "clipped",  # Tenn, NSW: the first letters, or the initials
)

KEY_BITS = 42  # One run of words in four million that is no name has the key of one.
_BUCKET_BITS = 18
_REST_BITS = KEY_BITS - _BUCKET_BITS
EMPTY_KEY = 0x243F6A8885A308D3
STEPS_PER_LOG = 8  # Populations and frequencies are stored as rounded logarithms.
STEPS_PER_DEGREE = 1000

# Its tokens are the fewest and the most that the name is written in: "Vietnam" and "Viet Nam".
MEANING = np.dtype([("place", "i4"), ("form", "u1"), ("tokens", "u1"), ("most_tokens", "u1")], align=True)
PLACE = np.dtype(
    [
        ("within", "i4", 3),  # Its county, subdivision and country, as places, or -1
        ("shape", "f4", 5),  # lon, lat, var_lon, cov, var_lat of its people, in degrees
        ("prior", "f4"),  # About the share of all profiles that give it as their place
        ("log_population", "f4"),
        ("node", "i4"),  # The finest node of the tree that it lies wholly within, or -1
        ("kind", "u1"),
    ],
    align=True,
)


class Index(NamedTuple):
    """Sorted keys, which may repeat. A key's first bits pick its bucket, and only the rest are kept."""

    buckets: Array
    rests: Array

    @staticmethod
    def of(keys: Array) -> "Index":
        sizes = np.bincount(keys >> _REST_BITS, minlength=1 << _BUCKET_BITS)
        return Index(offsets_from_lengths(sizes).astype(np.int32), (keys & ((1 << _REST_BITS) - 1)).astype(np.int32))


class Metros(NamedTuple):
    """A row per place: the largest metropolitan areas of a country or subdivision, which are places with no name."""

    offsets: Array
    places: Array
    shares: Array  # Of the people of the whole


class PhraseTable(NamedTuple):
    names: Index
    meanings: Array  # A MEANING for each key of `names`. Those of one name come likeliest first.
    words: Index
    frequencies: Array  # For each key of `words`: its share of running text
    places: Array  # PLACE
    metros: Metros


@exact_routine
def spell(key: np.uint64, chars: Array, start: int, end: int) -> np.uint64:
    """Add a token's characters to a key. Spaces never enter one, so "N.C." is "NC", and "NewYork" is "New York"."""
    for at in range(start, end):
        key = extend_key(key, np.uint64(chars[at]))
    return key


@exact_routine
def find_rows(index: Index, key: np.uint64) -> tuple[int, int]:
    """The range of rows that have this key. It is empty if none has."""
    short = np.int64(key >> np.uint64(64 - KEY_BITS))
    bucket, rest = short >> _REST_BITS, short & ((1 << _REST_BITS) - 1)
    first, bucket_end = int(index.buckets[bucket]), int(index.buckets[bucket + 1])
    while first < bucket_end and index.rests[first] < rest:
        first += 1
    end = first
    while end < bucket_end and index.rests[end] == rest:
        end += 1
    return first, end


def town_covariances(latitudes: Array, populations: Array) -> Array:
    """(towns, 3), in degrees. The standard deviation is 1.3 km for 10,000 people, and 11 km for ten million."""
    var_lat = ((1 + np.sqrt(populations) / 330) / KM_PER_DEGREE) ** 2
    return np.column_stack([var_lat / np.cos(np.radians(latitudes)) ** 2, np.zeros_like(var_lat), var_lat])


def read_phrase_table(folder: Path, tree: Tree) -> PhraseTable:
    with np.load(folder / "phrases.npz") as file, np.load(folder / "words.npz") as words:
        stored = {name: _from_planes(array) for name, array in (*file.items(), *words.items())}
    meanings = np.zeros(len(stored["meaning_places"]), MEANING)
    meanings["place"] = stored["meaning_places"]
    meanings["form"], meanings["tokens"] = stored["meaning_forms"], stored["meaning_tokens"]
    meanings["most_tokens"] = stored["meaning_tokens"] + stored["meaning_spare_tokens"]
    return PhraseTable(
        Index.of(np.cumsum(stored["name_key_steps"], dtype=np.int64)),
        meanings,
        Index.of(np.cumsum(stored["word_key_steps"], dtype=np.int64)),
        np.exp(stored["word_rarities"] / np.float32(-STEPS_PER_LOG)),
        _places(stored, tree),
        Metros(
            offsets_from_lengths(stored["metro_counts"]).astype(np.int32),
            stored["metro_places"],
            stored["metro_shares"] / np.float32(255),
        ),
    )


def _places(stored: dict[str, Array], tree: Tree) -> Array:
    """Towns come first. They alone have GeoNames ids, and only the others have a stored covariance and code."""
    places, towns = np.zeros(len(stored["kinds"]), PLACE), len(stored["geonames_id_steps"])
    places["kind"] = stored["kinds"]
    places["within"] = np.column_stack([stored["counties"], stored["subdivisions"], stored["countries"]])
    places["prior"] = np.exp(stored["rarities"] / np.float32(-STEPS_PER_LOG))
    places["log_population"] = stored["log_populations"] / np.float32(STEPS_PER_LOG)
    shapes = places["shape"]
    shapes[:, 0], shapes[:, 1] = (np.cumsum(stored[name]) / STEPS_PER_DEGREE for name in ("lon_steps", "lat_steps"))
    shapes[:towns, 2:] = town_covariances(shapes[:towns, 1], np.exp(places["log_population"][:towns]))
    shapes[towns:, 2:] = stored["covariances"].reshape(3, -1).T
    codes = stored["node_codes"].tobytes().decode().split(" ")
    places["node"][towns:] = [tree.find(code) if code else -1 for code in codes]
    places["node"][:towns] = _town_nodes(tree, np.cumsum(stored["geonames_id_steps"]), places)
    return places


def _town_nodes(tree: Tree, geonames_ids: Array, places: Array) -> Array:
    """A town that the tree lacks gets the node of its subdivision, or else of its country."""
    order = np.argsort(tree.geonames_ids)
    nodes = order[np.minimum(np.searchsorted(tree.geonames_ids[order], geonames_ids), len(order) - 1)]
    _, subdivisions, countries = places["within"][: len(nodes)].T
    around = places["node"][np.where(subdivisions >= 0, subdivisions, countries)]
    return np.where(tree.geonames_ids[nodes] == geonames_ids, nodes, around)


def to_planes(values: Array) -> Array:
    """(bytes, values) of 32-bit integers. Like bytes then lie together, and compress better."""
    assert np.array_equal(values, values.astype("<i4"))
    return np.ascontiguousarray(values.astype("<i4").view(np.uint8).reshape(-1, 4).T)


def _from_planes(stored: Array) -> Array:
    return np.column_stack(list(stored)).view("<i4")[:, 0] if stored.ndim == 2 else stored
