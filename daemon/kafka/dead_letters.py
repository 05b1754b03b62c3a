"""A dead letter is the message as it came, with headers that say where it was and what is wrong with it."""

from collections.abc import Iterable

from .messages import Headers, Message

_AnyHeaders = Iterable[tuple[str, bytes | None]] | None

_PREFIX = "geoloc-"
_FACTS = ("reason", "detail", "topic", "partition", "offset", "omitted-bytes")
_MAX_DETAIL_CHARACTERS = 300


def headers_for(message: Message, reason: str, detail: str) -> Headers:
    facts = (reason, detail[:_MAX_DETAIL_CHARACTERS], message.topic, message.partition, message.offset)
    ours = [(_PREFIX + name, str(fact).encode(errors="replace")) for name, fact in zip(_FACTS, facts, strict=False)]
    return original_headers(message.headers) + ours


def pointer_headers(headers: Headers, omitted_bytes: int) -> Headers:
    """For a letter that is too large for its topic, and so says only where the message can be found."""
    return [*(header for header in headers if _is_ours(header[0])), (f"{_PREFIX}omitted-bytes", b"%d" % omitted_bytes)]


def original_headers(headers: _AnyHeaders) -> Headers:
    # Kafka allows a null header, but the client will not send one.
    return [(name, value or b"") for name, value in headers or () if not _is_ours(name)]


def facts_of(headers: _AnyHeaders) -> dict[str, str]:
    ours = [(name, value or b"") for name, value in headers or () if _is_ours(name)]
    return {name.removeprefix(_PREFIX): value.decode(errors="replace") for name, value in ours}


def _is_ours(name: str) -> bool:
    return name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in _FACTS
