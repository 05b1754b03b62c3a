"""Authors: choosing one post of each, and remembering them without their ids."""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np

from ..posts.post import Post
from ..ragged import Array


def first_per_user(posts: Iterable[Post]) -> list[Post]:
    """Each user's earliest post with a usable geotag, in order of time and id. A post with no user counts alone."""
    firsts: dict[str | Post, Post] = {}
    for post in posts:
        if post.geotag is not None and post.geotag.usable:
            user = post.user_id or post
            if user not in firsts or _order(post) < _order(firsts[user]):
                firsts[user] = post
    return sorted(firsts.values(), key=_order)


def _order(post: Post) -> tuple[int, int, str]:
    return post.created_at_ms or 0, len(post.id), post.id


def pseudonym(user_id: str, salt: str) -> str:
    return blake2b(f"{salt}\0{user_id}".encode(errors="replace"), digest_size=8).hexdigest()


def short_hashes(pseudonyms: Iterable[str], window_ms: tuple[int, int] | None) -> Array:
    """32 bits for each user, different in every window, so that two models cannot be joined on them."""
    salt = f"{window_ms[0]} {window_ms[1]}" if window_ms else ""
    digests = (blake2b(f"{salt}\0{name}".encode(errors="replace"), digest_size=4).digest() for name in pseudonyms)
    return np.frombuffer(b"".join(digests), "<u4")
