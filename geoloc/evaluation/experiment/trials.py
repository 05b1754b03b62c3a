"""A trial is one variant, trained on one set of posts and tested on another."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from ...errors import InputError, TooLittleDataError
from ...models.schedule import Window
from ...posts.post import Post
from .families import Variant

_MOST_WINDOWS = 100_000
_LEAST_SHARE_IN_FILES = 0.9  # Of a training window. One that starts long before the files do is a shorter one.


class Trial(NamedTuple):
    """Its posts are slices of the experiment's list. It has no window where the test posts were given apart."""

    variant: Variant
    window: Window | None
    training: range
    test: range


class Plan(NamedTuple):
    posts: list[Post]  # Each has a usable geotag.
    trials: list[Trial]

    def posts_in(self, part: range) -> list[Post]:
        return self.posts[part.start : part.stop]


def held_out_plan(variants: Sequence[Variant], training: list[Post], test: list[Post]) -> Plan:
    posts = training + test
    parts = range(len(training)), range(len(training), len(posts))
    return Plan(posts, [Trial(variant, None, *parts) for variant in variants])


def scheduled_plan(variants: Sequence[Variant], posts: Sequence[Post]) -> Plan:
    """Every window that trains and starts its test within the time that the posts span."""
    dated = sorted((post for post in posts if post.created_at_ms is not None), key=lambda post: post.created_at_ms or 0)
    if not dated:
        raise TooLittleDataError(
            "no tweet has both a time and a usable geotag: give geotagged tweets and, if undated, a --test-file"
        )
    times_ms = [post.created_at_ms or 0 for post in dated]
    first_ms, last_ms = times_ms[0], times_ms[-1]

    def part(start_ms: int, end_ms: int) -> range:
        return range(bisect_left(times_ms, start_ms), bisect_left(times_ms, end_ms))

    trials = []
    for variant in variants:
        windows = list(islice(variant.schedule.windows(first_ms, last_ms), _MOST_WINDOWS + 1))
        if len(windows) > _MOST_WINDOWS:
            raise InputError(f"the schedule has over {_MOST_WINDOWS:,} windows in these files: give a longer --stride")
        trials += [
            Trial(variant, window, part(*window.training_span), part(*window.test_span))
            for window in windows
            if window.test_start_ms <= last_ms
            and window.end_ms - first_ms >= _LEAST_SHARE_IN_FILES * variant.schedule.training_ms
        ]
    if not trials:
        raise TooLittleDataError(
            f"the tweets span {(last_ms - first_ms) / 3_600_000:,.1f} hours, and no window of the schedule fits in "
            "them: shorten --training, --gap and --stride, or give a --test-file"
        )
    return Plan(dated, trials)
