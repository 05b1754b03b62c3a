"""The n-grams that are common enough to keep, and the posts that each occurs in."""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..ragged import Array, offsets_from_lengths
from .keys import KeyTable


class Vocabulary(NamedTuple):
    """A row per n-gram, in the order of their keys. Its values are posts, in order."""

    table: KeyTable
    offsets: Array
    posts: Array


def build_vocabulary(post_offsets: Array, keys: Array, min_instances: int, head_trim: float = 0.0) -> Vocabulary:
    """`keys` has a row per post, without repeats. `head_trim` is the share of n-grams, commonest first, to drop."""
    distinct, counts = np.unique(keys, return_counts=True)
    kept = np.flatnonzero(counts >= min_instances)
    if head_trim:
        commonest = np.argsort(-counts[kept], kind="stable")[: round(head_trim * len(kept))]
        kept = np.delete(kept, commonest)
    offsets = offsets_from_lengths(counts[kept])
    vocabulary = Vocabulary(KeyTable.of(distinct[kept]), offsets, np.empty(offsets[-1], np.int32))
    _list_posts(post_offsets, vocabulary.table.find(keys), offsets.copy(), vocabulary.posts)
    return vocabulary


@kernel
def _list_posts(post_offsets: Array, ngrams: Array, next_free: Array, posts: Array) -> None:
    for post in range(len(post_offsets) - 1):
        for at in range(post_offsets[post], post_offsets[post + 1]):
            if ngrams[at] >= 0:
                posts[next_free[ngrams[at]]] = post
                next_free[ngrams[at]] += 1
