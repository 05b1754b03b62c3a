"""Where geotagged posts count as having come from, in training and in scoring."""

from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from ..density.geodesy import wrap_degrees
from ..posts.post import Post
from ..ragged import Array


def seeded_uniforms(posts: Sequence[Post], purpose: bytes) -> Array:
    """(posts, 2) numbers in [0, 1) that depend only on each post's id and on the purpose."""
    seeds = ((post.id or post.text).encode(errors="replace") for post in posts)
    digests = b"".join(blake2b(seed, digest_size=8, person=purpose).digest() for seed in seeds)
    return np.frombuffer(digests, "<u4").reshape(-1, 2) / 2.0**32


def origins(posts: Sequence[Post]) -> Array:
    """(posts, 2): the exact point, or one uniform in the place box. Centres would teach a false precision."""
    tags = [(tag.lon, tag.lat, tag.half_width_deg, tag.half_height_deg) for post in posts if (tag := post.geotag)]
    boxes = np.array(tags, np.float64).reshape(len(posts), 4)
    points = boxes[:, :2] + boxes[:, 2:] * (2 * seeded_uniforms(posts, b"origin") - 1)
    points[:, 0] = wrap_degrees(points[:, 0])
    return points
