"""Posts whose author's profile plainly names a town, with that town in place of a geotag.

They are both training data and, in the hidden-home test, test data. The profile's location is hidden from either use.
"""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from ..density.geodesy import wrap_degrees
from ..places.homes import plain_homes
from ..posts.homes import description_without_home
from ..posts.post import Geotag, Post
from .origins import seeded_uniforms

HOME_NOISE_DEG = 0.08  # A standard deviation. People live around a town's centre, and not on it.


def with_home_hidden(posts: Sequence[Post], keep_time_zone: bool = False) -> list[Post]:
    """Those of the posts whose profile is plain. The noise in each one's town is seeded by the post's id."""
    homes = plain_homes([post.location for post in posts])
    is_plain = ~np.isnan(homes[:, 0])
    plain = [post for post, kept in zip(posts, is_plain, strict=True) if kept]
    first, second = seeded_uniforms(plain, b"home").T
    radii_deg, angles = HOME_NOISE_DEG * np.sqrt(-2 * np.log1p(-first)), 2 * np.pi * second
    lons = wrap_degrees(homes[is_plain, 0] + radii_deg * np.cos(angles))
    lats = np.clip(homes[is_plain, 1] + radii_deg * np.sin(angles), -90, 90)
    return [
        replace(without_location(post), geotag=Geotag(lon, lat), time_zone=post.time_zone if keep_time_zone else "")
        for post, lon, lat in zip(plain, lons.tolist(), lats.tolist(), strict=True)
    ]


def without_location(post: Post) -> Post:
    """A retweet of one's own post would give the location away again, as would a description that it came from."""
    original_location = "" if post.is_self_retweet else post.original_location
    return replace(post, location="", original_location=original_location, description=description_without_home(post))
