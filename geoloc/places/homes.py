"""The rule of the hidden-home test: which profiles plainly name one town.

GeoNames alone decides, so that no model has a say. With case, accents and punctuation folded, the whole location is a
town's name and then its country or US state, or is the bare name of a town of 300,000 people. Towns over 100,000 also
go by their names in other scripts. The town must have 90% of the people of all the towns that fit.

`tools/places/homes.py` lists every location that meets the rule. Published figures rest on it, so it does not change
when the reader of profiles does.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache
from hashlib import blake2b
from pathlib import Path

import numpy as np

from ..posts.post import Post
from ..ragged import Array

HOMES_FILE = Path(__file__).parents[1] / "data" / "homes.npz"
KEY_BYTES = 5  # One location in three million that is not plain has the key of one that is.
STEPS_PER_DEGREE = 100
_DROPPED = re.compile("[\u0300-\u036f.'‘’ʻ`]")  # Accents, and punctuation that stands within a word.
_WORD = re.compile(r"[^\W_]+")
_STROKED_LETTERS = str.maketrans("ıłøđħ", "ilodh")  # Unicode does not split their accents off.


def plain_homes(locations: Sequence[str]) -> Array:
    """(locations, 2): lon and lat of the town that each plainly names, or NaN."""
    keys, positions = _homes()
    wanted = keys_of(map(fold, locations))
    rows = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where((keys[rows] == wanted)[:, None], positions[rows] / STEPS_PER_DEGREE, np.nan)


def plain_home(post: Post) -> tuple[float, float] | None:
    """Lon and lat of the town that the post's profile plainly names."""
    if not post.location:
        return None
    keys, positions = _homes()
    wanted = np.uint64(_key(fold(post.location)))
    row = min(int(keys.searchsorted(wanted)), len(keys) - 1)
    if keys[row] != wanted:
        return None
    lon, lat = positions[row].tolist()
    return lon / STEPS_PER_DEGREE, lat / STEPS_PER_DEGREE


def fold(location: str) -> str:
    if not location.isascii():
        location = unicodedata.normalize("NFKD", location).casefold().translate(_STROKED_LETTERS)
    return " ".join(_WORD.findall(_DROPPED.sub("", location.lower())))


def keys_of(folded: Iterable[str]) -> Array:
    return np.fromiter(map(_key, folded), np.uint64)


def _key(folded: str) -> int:
    return int.from_bytes(blake2b(folded.encode(), digest_size=KEY_BYTES).digest())


@cache
def _homes() -> tuple[Array, Array]:
    """The sorted keys of all plain locations, and each one's lon and lat in steps."""
    with np.load(HOMES_FILE) as arrays:
        return np.cumsum(arrays["key_steps"], dtype=np.uint64), arrays["positions"].T
