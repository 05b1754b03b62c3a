"""Part of step 2: the places that a post's profile states, and that of an author whom it retweets."""

from typing import NamedTuple

import numpy as np

from ....places.phrases import MOST_READINGS, POSITION, read_locations
from ....places.places import Places
from ....ragged import Array, offsets_from_lengths, row_of_each
from ....text.tokens import LOCATION, RETWEETED_LOCATION
from ..constants import PRIVATE_GRID_DEG, GateConstants
from .tokens import Words

_MAX_RETWEETED = 4
MAX_STATED = max(MOST_READINGS, _MAX_RETWEETED)  # For one post.
_LEAST_CERTAINTY = 0.25  # A profile that is less likely than this to mean any place counts as stating none.

STATED = np.dtype(
    [
        ("field", np.int32),  # LOCATION or RETWEETED_LOCATION
        ("kind", np.int32),  # As `places.phrases` numbers them.
        ("zone", np.int32),
        ("node", np.int32),  # Of the tree of places, or -1.
        ("start", np.int32),  # In the tokens' characters.
        ("end", np.int32),
        ("probability", np.float32),
        ("log_population", np.float32),
        ("qualified", np.float32),  # 1 where another part of the phrase confirmed it.
        ("share_read", np.float32),  # Of the field's letters.
    ]
)


class StatedPlaces(NamedTuple):
    """A row per post: its own profile's places, likeliest first, or else the retweeted author's."""

    offsets: Array
    items: Array  # Of STATED.
    shapes: Array  # (items, 5)
    certainties: Array  # (posts,): the chance that its own profile means a place at all

    @property
    def has_place(self) -> Array:
        return self.certainties > 0


def read_stated_places(words: Words, constants: GateConstants, places: Places) -> StatedPlaces:
    """A model that was trained without phrases gets typed positions only.

    A retweeted author's location is read only where the post's own profile states no place. Retweets have no geotags,
    so nothing could show how to weigh the two against each other.
    """
    posts, items, shapes = _read_field(words, LOCATION, places)
    if not constants.reads_phrases:
        posts, items, shapes = (column[items["kind"] == POSITION] for column in (posts, items, shapes))
    certainties = np.bincount(posts, items["probability"], words.posts).astype(np.float32)
    if constants.reads_phrases and words.texts.is_retweet.any():
        retweeted = _read_field(words, RETWEETED_LOCATION, places)
        ranks = np.arange(len(retweeted[0])) - np.searchsorted(retweeted[0], retweeted[0])
        is_kept = (ranks < _MAX_RETWEETED) & (certainties[retweeted[0]] == 0)
        both = zip((posts, items, shapes), retweeted, strict=True)
        posts, items, shapes = (np.concatenate([own, other[is_kept]]) for own, other in both)
        order = np.argsort(posts, kind="stable")
        items, shapes = items[order], shapes[order]
    return StatedPlaces(offsets_from_lengths(np.bincount(posts, minlength=words.posts)), items, shapes, certainties)


def _read_field(words: Words, field: int, places: Places) -> tuple[Array, Array, Array]:
    """The post, the STATED item and the shape of each reading."""
    readings = read_locations(words.texts, words.tokens, field, places)
    posts, shapes, is_typed = row_of_each(readings.offsets), readings.shapes, readings.kinds == POSITION
    # Typed coordinates may be a doorstep, so they are rounded, and their words are no part of the evidence.
    shapes[is_typed, :2] = np.rint(shapes[is_typed, :2] / PRIVATE_GRID_DEG) * PRIVATE_GRID_DEG
    items = np.empty(len(posts), STATED)
    items["field"], items["kind"], items["node"] = field, readings.kinds, readings.nodes
    items["zone"] = places.atlas.zones_at(shapes[:, :2])
    items["start"], items["end"] = readings.starts, np.where(is_typed, readings.starts, readings.ends)
    items["probability"], items["log_population"] = readings.probabilities, readings.log_populations
    items["qualified"], items["share_read"] = readings.qualified, readings.shares_read[posts]
    is_kept = np.bincount(posts, readings.probabilities)[posts] >= _LEAST_CERTAINTY
    return posts[is_kept], items[is_kept], shapes[is_kept]
