"""snscrape's tweets. Where a tweet has only a place, snscrape gives a corner of its box as if it were a point."""

from typing import Any

from msgspec.structs import replace

from ..named_fields import NamedFields
from ..values import Object, as_unescaped, dig

_CITY_OR_SMALLER = ("city", "neighborhood", "poi")


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if "renderedContent" not in message and "snscrape" not in str(message.get("_type")):
        return None
    post = fields.post(fields.find(message))
    original, user, geotag = message.get("retweetedTweet"), message.get("user"), post.geotag
    if geotag and dig(message, "place", "type") not in _CITY_OR_SMALLER:
        geotag = replace(geotag, vague=True)
    return [
        replace(
            post,
            text=as_unescaped(dig(original, "rawContent")) or as_unescaped(dig(original, "content")) or post.text,
            description=as_unescaped(dig(user, "rawDescription")) or post.description,
            geotag=geotag,
            is_retweet=post.is_retweet or isinstance(original, dict),
        )
    ]
