"""One module per wire format.

Each has `read(message, fields)`, which takes a decoded JSON object and returns None if it is not in that format.
Otherwise it returns what the message holds: posts, notices, and inner messages, which are then read in their turn.
It never raises, whatever the types of the values. `fields` reads any object whose fields have usual names.

To add a format, write its module and list it in `FORMATS`.
"""

from collections.abc import Callable
from typing import Any

from ..named_fields import NamedFields
from ..values import Object
from . import (
    bluesky,
    debezium,
    envelopes,
    gnip,
    kafka_connect,
    mastodon,
    pandas_frame,
    snscrape,
    table_row,
    twitter_v1,
    twitter_v2,
    x_web,
)

FORMATS: tuple[Callable[[Object, NamedFields], list[Any] | None], ...] = (
    debezium.read,
    pandas_frame.read,
    twitter_v1.read,
    twitter_v2.read,
    gnip.read,
    bluesky.read,
    mastodon.read,
    snscrape.read,
    kafka_connect.read,
    table_row.read,
    x_web.read,
    envelopes.read,
)
