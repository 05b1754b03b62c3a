"""Reads the newest messages of the input as the daemon would, and says what it could make of them."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from geoloc.posts.messages import MessageReader, UnreadableMessage
from geoloc.posts.post import FIELDS, Post
from geoloc.posts.survey import Survey
from geoloc.posts.tracing import fields_taken

from ..kafka.clients import open_consumer
from ..kafka.reading import read_up_to_now
from ..settings import Settings
from ..settings.schema import ScheduleSettings
from .findings import Finding

SAMPLED_MESSAGES = 2000
_SHOWN_PATHS = 3
_TOLERATED_UNREADABLE_SHARE = 0.01


def check_input(settings: Settings) -> Iterator[Finding]:
    return judge_messages(settings, _newest_messages(settings))


def judge_messages(settings: Settings, values: Sequence[bytes | None]) -> Iterator[Finding]:
    if not values:
        yield Finding("note", "input", f"{settings.topics.input} is empty. Start its producer, or try `geoloc feed`.")
        return
    doubts: dict[str, str] = {}
    reader = MessageReader(settings.input.fields or None, warn=doubts.__setitem__, survey=(survey := Survey()))
    posts: list[Post] = []
    failures: list[UnreadableMessage] = []
    for value in values:
        try:
            posts += [item for item in reader.read(value) if isinstance(item, Post)]
        except UnreadableMessage as error:
            failures.append(error)
    if failures:
        ((reason, _),) = Counter(error.reason for error in failures).most_common(1)
        detail = next(error for error in failures if error.reason == reason)
        yield Finding(
            "problem" if len(failures) > _TOLERATED_UNREADABLE_SHARE * len(values) else "note",
            "input",
            f"{len(failures):,} of the newest {len(values):,} messages are unreadable, chiefly {reason}: {detail}",
        )
    yield from (Finding("note", "input", doubt) for doubt in doubts.values())
    yield from (Finding("note", kind, doubt) for kind, doubt in survey.doubts())
    if posts:
        yield _fields(posts)
        for ours, paths in fields_taken(values, settings.input.fields or None).items():
            yield Finding("ok", f"field {ours}", f"From {'; in some posts, from '.join(paths[:_SHOWN_PATHS])}.")
        yield _training(posts, settings.schedule)
    elif not failures:
        yield Finding("note", "input", f"The newest {len(values):,} messages are all notices. Check the producer.")


def _fields(posts: list[Post]) -> Finding:
    shares = {name: sum(bool(getattr(post, name)) for post in posts) / len(posts) for name in FIELDS.values()}
    found = f"Of {len(posts):,} tweets: {', '.join(f'{name} {share:.0%}' for name, share in shares.items())}."
    if not shares["location"]:
        return Finding("note", "fields", f"{found} The profile location is the best clue; name it in input.fields.")
    return Finding("ok", "fields", found)


def _training(posts: list[Post], schedule: ScheduleSettings) -> Finding:
    geotagged = [post for post in posts if post.geotag and post.geotag.usable]
    if not geotagged:
        return Finding("note", "training", "None has a usable geotag. Without some, only model.initial ever serves.")
    dated = [post for post in geotagged if post.created_at_ms is not None]
    if not dated:
        return Finding("note", "training", "No geotagged tweet has a date, so none is trained on. See input.fields.")
    found = f"{len(dated) / len(posts):.1%} have a usable geotag and a date."
    users = len({post.user_id or number for number, post in enumerate(dated)})
    # At most, as users come back, and a model takes one tweet from each.
    a_window = users * schedule.training_ms / _span_ms(post.created_at_ms for post in posts)
    if a_window < schedule.min_tweets:
        remedy = f"Lengthen schedule.training, or lower schedule.min_tweets from {schedule.min_tweets:,}."
        return Finding("note", "training", f"{found} That is about {a_window:,.0f} users a window, too few. {remedy}")
    return Finding("ok", "training", found)


def _span_ms(times_ms: Iterable[int | None]) -> int:
    """From the middle half, which a stray date does not stretch."""
    ordered = sorted(each for each in times_ms if each is not None)
    return max(1, 2 * (ordered[len(ordered) * 3 // 4] - ordered[len(ordered) // 4]))


def _newest_messages(settings: Settings) -> list[bytes | None]:
    with open_consumer(settings, settings.topics.input, fetch_max_wait_ms=100) as consumer:
        partitions = consumer.topic.layout().partitions
        starts, ends = consumer.topic.starts(partitions), consumer.topic.ends(partitions)
        share = math.ceil(SAMPLED_MESSAGES / len(partitions))
        firsts = {each: max(starts[each], ends[each] - share) for each in partitions}
        return [message.value for messages in read_up_to_now(consumer, firsts) for message in messages]
