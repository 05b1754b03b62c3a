"""Reads the newest messages of the input as the daemon would, and says what it could make of them."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from geoloc.models.users import is_labelled_by_profile
from geoloc.posts.messages import MessageReader, UnreadableMessage
from geoloc.posts.post import FIELDS, Post
from geoloc.posts.survey import Survey
from geoloc.posts.tracing import fields_taken

from ..kafka.clients import open_consumer
from ..kafka.reading import read_up_to_now
from ..settings import Settings
from .findings import Finding

SAMPLED_MESSAGES = 2000
_SHOWN_PATHS = 3
_DAY_MS = 86_400_000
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
        yield _training(posts, settings)
    elif not failures:
        yield Finding("note", "input", f"The newest {len(values):,} messages are all notices. Check the producer.")


def _fields(posts: list[Post]) -> Finding:
    shares = {name: sum(bool(getattr(post, name)) for post in posts) / len(posts) for name in FIELDS.values()}
    found = f"Of {len(posts):,} tweets: {', '.join(f'{name} {share:.0%}' for name, share in shares.items())}."
    if not shares["location"]:
        return Finding("note", "fields", f"{found} The profile location is the best clue; name it in input.fields.")
    return Finding("ok", "fields", found)


def _training(posts: list[Post], settings: Settings) -> Finding:
    schedule, uses_profiles = settings.schedule, settings.model.uses_profiles
    geotagged = [post for post in posts if post.geotag and post.geotag.usable]
    by_profile = list(filter(is_labelled_by_profile, posts)) if uses_profiles else []
    if not (geotagged or by_profile):
        label = "a usable geotag" + (", or a profile that plainly names a town" if uses_profiles else "")
        return Finding("note", "training", f"None has {label}. Without some, only model.initial ever serves.")
    if not (dated := [post for post in geotagged + by_profile if post.created_at_ms is not None]):
        kind = "geotagged tweet" if geotagged else "tweet with a plain profile"
        return Finding("note", "training", f"No {kind} has a date, so none is trained on. See input.fields.")
    profiles = sum(post.geotag is None for post in dated)
    found = f"{(len(dated) - profiles) / len(posts):.1%} have a usable geotag and a date."
    if profiles:
        found += f" Another {profiles / len(posts):.1%} are labelled by their profile."
    users = len({post.user_id or number for number, post in enumerate(dated)})
    # At most, as users come back, and a model takes one tweet from each.
    users_a_ms = users / _span_ms(post.created_at_ms for post in posts)
    if (a_window := users_a_ms * schedule.training_ms) >= schedule.min_tweets:
        return Finding("ok", "training", found)
    found += f" That is about {a_window:,.0f} users a window"
    if users_a_ms * (schedule.training_ms + settings.reach_back_ms) >= schedule.min_tweets:
        days = schedule.min_tweets / users_a_ms / _DAY_MS
        return Finding(
            "ok", "training", f"{found}, so windows reach back. The first model takes {days:.2g} days or more."
        )
    remedy = f"Lengthen schedule.training, or lower schedule.min_tweets from {schedule.min_tweets:,}."
    return Finding("note", "training", f"{found}, too few. {remedy}")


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
