"""Tells a post that comes again, within a bound on memory."""

import re
from collections import deque
from collections.abc import Hashable, Sequence

import numpy as np

from ..posts.post import Post
from ..ragged import Array

REMEMBERED_POSTS = 10_000_000  # At 8 bytes each.
_RUN_POSTS = 200_000

# The numbers that we give to posts with no id, in files and on a topic, and ids that a spreadsheet has rounded.
_NO_PLATFORMS = re.compile(r"\d{0,9}|\d+-\d+(?:-\d+)?|\d[.,]?\d*[eE]\+?\d+")
_SURELY_A_PLATFORMS = re.compile(r"\d{10,}|(?:at|https?)://.*")


def record_key(record_id: str) -> Hashable | None:
    """None where the id is not a platform's own, and so cannot mark a repeat."""
    return None if _NO_PLATFORMS.fullmatch(record_id) else record_id


def post_key(post: Post) -> Hashable | None:
    """An id that may be only a row's number marks a repeat if the rest of the post is the same too."""
    if _SURELY_A_PLATFORMS.fullmatch(post.id):
        return post.id
    return (post.id, post.created_at_ms, post.text, post.location, post.user_id) if post.id else None


class Repeats:
    """Remembers 64-bit hashes of the latest keys: the newest in a set, and the others in sorted runs."""

    def __init__(self, remembered: int = REMEMBERED_POSTS) -> None:
        self.dropped = 0
        self._run_size = min(remembered, _RUN_POSTS)
        self._newest: set[int] = set()
        self._runs: deque[Array] = deque(maxlen=-(-remembered // self._run_size))

    def are_new(self, keys: Sequence[Hashable | None]) -> list[bool]:
        hashes = np.fromiter(map(hash, keys), np.int64, len(keys))
        order, is_old = np.argsort(hashes), np.zeros(len(keys), np.bool_)
        ascending = hashes[order]
        for run in self._runs:
            is_old[order] |= run.take(np.searchsorted(run, ascending), mode="clip") == ascending
        answers, newest = [], self._newest
        for key, hashed, was_seen in zip(keys, hashes.tolist(), is_old.tolist(), strict=True):
            answers.append(key is None or not (was_seen or hashed in newest))
            if key is not None and not was_seen:
                newest.add(hashed)
        self.dropped += answers.count(False)
        if len(newest) >= self._run_size:
            self._runs.append(np.sort(np.fromiter(newest, np.int64, len(newest))))
            newest.clear()
        return answers
