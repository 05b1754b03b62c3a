"""academictwitteR's folders: each page of API v2 is two files, `data_ID.json` and `users_ID.json`."""

import json
import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from ..decoding import decode
from ..formats.twitter_v2 import includes_by_id, references
from ..limits import MAX_MESSAGE_BYTES, UnreadableMessage, too_large
from ..report import Report
from ..values import as_id, dig
from .lines import as_utf8
from .sources import Source
from .unpacking import peek

_PAGE_FILE = re.compile(r"(data|users)(_[0-9]+\.json(?:\.\w+)?)")
_INCLUDES_START = re.compile(rb'\s*+(?:\{\s*+"(?:users|tweets|places|media|polls)"|\{\s*+\}|\[\s*+\])')
_QUERY = re.compile(rb"[^\n]*+\n(?:[0-9]{4}-[0-9-]{5}T[0-9:.]+Z\n?){2}")


def is_companion(source: Source, start: bytes, report: Report) -> bool:
    """Whether it is a file of such a folder with no posts of its own. Any tweets in it were quoted or retweeted."""
    name = PurePath(source.name).name
    page = _PAGE_FILE.fullmatch(name)
    if page and page[1] == "users" and _INCLUDES_START.match(start):
        if not any(True for _ in source.beside(f"data{page[2]}")):
            report.skipped_file(f"{source.name}: it holds the profiles for data{page[2]}, which is not beside it.")
        return True
    return name == "query" and _QUERY.fullmatch(start) is not None


def with_profiles(source: Source, records: Iterator[tuple[int, bytes]], report: Report) -> Iterator[tuple[int, bytes]]:
    """Makes each tweet of a `data_` file a page of its own, with what it needs from the `users_` file."""
    page = _PAGE_FILE.fullmatch(PurePath(source.name).name)
    if not page or page[1] != "data":
        return records
    includes, trouble = None, "is not beside it, in a folder or a zip"
    try:
        for other in source.beside(f"users{page[2]}"):
            content, _ = peek(as_utf8(other.chunks, None, lambda doubt: None), MAX_MESSAGE_BYTES + 1)
            if len(content) > MAX_MESSAGE_BYTES:
                raise too_large()
            includes = includes_by_id(decode(content or b" ", lambda doubt: None))
    except UnreadableMessage as error:
        trouble = f"is {error}"

    def joined() -> Iterator[tuple[int, bytes]]:
        for line, record in records:
            tweet = _decoded(record)
            if dig(tweet, "author_id") is None or "author" in tweet:
                yield line, record
            elif includes is None:
                report.doubt(source.name, None, "profiles", f"its tweets get no profiles, as users{page[2]} {trouble}.")
                yield line, record
            else:
                yield line, _page_of(tweet, includes)

    return joined()


def _decoded(record: bytes) -> Any:
    try:
        return decode(record, lambda doubt: None) if len(record) <= MAX_MESSAGE_BYTES else None
    except UnreadableMessage:
        return None  # Whoever reads the record reports it.


def _page_of(tweet: dict[str, Any], includes: dict[tuple[str, str | None], Any]) -> bytes:
    def included(kind: str, ids: list[Any]) -> list[Any]:
        return [includes[kind, each] for each in dict.fromkeys(map(as_id, ids)) if each and (kind, each) in includes]

    originals = included("tweets", [dig(each, "id") for each in references(tweet) if dig(each, "type") == "retweeted"])
    users = included("users", [dig(each, "author_id") for each in (tweet, *originals)])
    places = included("places", [dig(tweet, "geo", "place_id")])
    return json.dumps({"data": tweet, "includes": {"users": users, "tweets": originals, "places": places}}).encode()
