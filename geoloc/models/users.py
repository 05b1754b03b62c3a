"""Authors: choosing one post of each, and remembering them without their ids."""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np

from ..estimators.origins import seeded_uniforms
from ..places.homes import plain_home
from ..posts.post import Post
from ..ragged import Array

MAX_PROFILE_USERS = 100_000  # Beyond this, a sample that their posts' ids decide.

_Firsts = dict[str | Post, Post]  # By user.


def first_per_user(posts: Iterable[Post]) -> list[Post]:
    """Each user's earliest post with a usable geotag, in order of time and id. A post with no user counts alone."""
    return earliest_per_user(filter(_has_usable_geotag, posts))


def earliest_per_user(posts: Iterable[Post]) -> list[Post]:
    firsts: _Firsts = {}
    for post in posts:
        _keep_if_earliest(firsts, post)
    return sorted(firsts.values(), key=_order)


def training_posts(posts: Iterable[Post], learn_from_profiles: bool) -> list[Post]:
    """One post for each user: the earliest with a usable geotag, or else the earliest that its profile labels."""
    if not learn_from_profiles:
        return first_per_user(posts)
    geotagged: _Firsts = {}
    labelled: _Firsts = {}
    for post in posts:
        if _has_usable_geotag(post):
            _keep_if_earliest(geotagged, post)
        elif is_labelled_by_profile(post):
            _keep_if_earliest(labelled, post)
    by_profile = [post for user, post in labelled.items() if user not in geotagged]
    if len(by_profile) > MAX_PROFILE_USERS:
        by_profile.sort(key=_order)
        drawn = np.argsort(seeded_uniforms(by_profile, b"profiles")[:, 0], kind="stable")[:MAX_PROFILE_USERS]
        by_profile = [by_profile[at] for at in drawn.tolist()]
    return sorted([*geotagged.values(), *by_profile], key=_order)


def is_labelled_by_profile(post: Post) -> bool:
    """Even a vague geotag rules a post out, since these stand for the people who send none."""
    return post.geotag is None and plain_home(post) is not None


def _keep_if_earliest(firsts: _Firsts, post: Post) -> None:
    user = post.user_id or post
    if user not in firsts or _order(post) < _order(firsts[user]):
        firsts[user] = post


def _has_usable_geotag(post: Post) -> bool:
    return post.geotag is not None and post.geotag.usable


def _order(post: Post) -> tuple[int, int, str]:
    return post.created_at_ms or 0, len(post.id), post.id


def pseudonym(user_id: str, salt: str) -> str:
    return blake2b(f"{salt}\0{user_id}".encode(errors="replace"), digest_size=8).hexdigest()


def short_hashes(pseudonyms: Iterable[str], window_ms: tuple[int, int] | None) -> Array:
    """32 bits for each user, different in every window, so that two models cannot be joined on them."""
    salt = f"{window_ms[0]} {window_ms[1]}" if window_ms else ""
    digests = (blake2b(f"{salt}\0{name}".encode(errors="replace"), digest_size=4).digest() for name in pseudonyms)
    return np.frombuffer(b"".join(digests), "<u4")
