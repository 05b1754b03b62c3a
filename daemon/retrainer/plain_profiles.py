"""Finds the posts whose profile plainly names a town. Many people write the same location, so it remembers."""

import numpy as np

from geoloc.places.homes import plain_homes
from geoloc.posts.post import Post

_REMEMBERED = 100_000
_LONGEST_REMEMBERED = 60  # Characters. Twitter allows 30.


class PlainProfiles:
    def __init__(self) -> None:
        self._is_plain: dict[str, bool] = {}

    def among(self, posts: list[Post]) -> list[Post]:
        known = self._is_plain
        if len(known) > _REMEMBERED:
            known.clear()
        if new := list({post.location for post in posts if post.location not in known}):
            known.update(zip(new, (~np.isnan(plain_homes(new)[:, 0])).tolist(), strict=True))
        plain = [post for post in posts if known[post.location]]
        for location in new:
            if len(location) > _LONGEST_REMEMBERED:
                del known[location]
        return plain
