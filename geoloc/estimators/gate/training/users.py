"""What the gate is shown of each training user."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ....posts.post import Post
from ....ragged import Array
from ...origins import origins, seeded_uniforms
from ...profile_labels import with_home_hidden

_CALIBRATING_ONE_IN = 5
_LEAST_STREAM_USERS = 50
_FIRST_CALIBRATING_STREAM_USERS = 600  # So few would teach a network little, and they tell calibration much.


class Users(NamedTuple):
    posts: list[Post]  # Each has a geotag, or its profile's town in place of one.
    origins: Array  # (users, 2)
    by_profile: Array  # (users,): whether the origin is a hidden home
    calibrates: Array  # (users,): whether the user is kept back from the networks

    @staticmethod
    def of(posts: Sequence[Post]) -> "Users":
        """Posts with no geotag have a plain profile.

        Left in view, a location that labels its own example would teach the gate that profiles never lie. A time zone
        is often named for the same town, so half go without that too, as do all who calibrate.
        """
        geotagged = [post for post in posts if post.geotag]
        homes = with_home_hidden([post for post in posts if not post.geotag], keep_time_zone=True)
        calibrates = seeded_uniforms(geotagged + homes, b"calibration")[:, 0] < 1 / _CALIBRATING_ONE_IN
        draws = seeded_uniforms(homes, b"homes")
        if len(homes) >= _LEAST_STREAM_USERS:
            calibrates[len(geotagged) + np.argsort(draws[:, 0], kind="stable")[:_FIRST_CALIBRATING_STREAM_USERS]] = True
        hides = calibrates[len(geotagged) :] | (draws[:, 1] < 0.5)
        homes = [replace(post, time_zone="") if hide else post for post, hide in zip(homes, hides, strict=True)]
        return Users(geotagged + homes, origins(geotagged + homes), np.arange(len(posts)) >= len(geotagged), calibrates)

    @property
    def has_stream(self) -> bool:
        """Whether enough users are labelled by their profile to stand for all those who send no geotag."""
        return int(self.by_profile.sum()) >= _LEAST_STREAM_USERS
