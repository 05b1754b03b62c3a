"""From a message's bytes to plain values, for what the typed decoder turns down."""

import json
from collections.abc import Callable
from itertools import count
from typing import Any

import msgspec

from .encoding import decode_utf8, unicode_encoding
from .limits import MAX_CONTAINERS, MAX_NESTING, UnreadableMessage

MSGPACK_STARTS = frozenset((*range(0x80, 0xA0), 0xDC, 0xDD, 0xDE, 0xDF))  # Of a map or an array.
_MSGPACK_NIL = b"\xc0"
_AVRO_STARTS = (b"Obj\x01", b"\xc3\x01")
_CONTROL_BYTES = bytes(set(range(32)) - set(b"\t\n\r"))


def decode(value: bytes, warn: Callable[[str], None]) -> Any:
    """JSON or msgpack, nested no deeper than the limit."""
    is_msgpack = value[0] in MSGPACK_STARTS or value == _MSGPACK_NIL
    brackets = 0 if is_msgpack else value.count(b"{") + value.count(b"[")
    if brackets > MAX_CONTAINERS:
        raise _too_wide()
    try:
        message = _decode_msgpack(value) if is_msgpack else _decode_json(value, warn)
    except RecursionError:
        raise _too_deep() from None
    if is_msgpack or brackets > MAX_NESTING:
        check_nesting(message)
    return message


def _too_deep() -> UnreadableMessage:
    return UnreadableMessage("too_deep", f"nested beyond the limit of {MAX_NESTING} levels; send the post alone")


def _too_wide() -> UnreadableMessage:
    return UnreadableMessage("too_large", f"over the limit of {MAX_CONTAINERS:,} objects and arrays; split it")


def _decode_msgpack(value: bytes) -> Any:
    # Unlike msgspec, msgpack bounds every declared length by the size of the message before it allocates.
    import msgpack

    containers = count(1)

    def counted(container: Any) -> Any:
        if next(containers) > MAX_CONTAINERS:
            raise _too_wide()
        return container

    hook = counted if len(value) > MAX_CONTAINERS else None
    try:
        return msgpack.unpackb(value, unicode_errors="replace", timestamp=3, object_hook=hook, list_hook=hook)
    except msgpack.StackError:
        raise _too_deep() from None
    except (ValueError, OverflowError):
        raise _undecodable(value, "not valid msgpack") from None


def _decode_json(value: bytes, warn: Callable[[str], None]) -> Any:
    try:
        return msgspec.json.decode(value)
    except (msgspec.DecodeError, UnicodeDecodeError):
        pass
    # The standard library also takes half an emoji, NaN, and control characters in strings.
    encoding = unicode_encoding(value) or "utf-8"
    doubts: list[str] = []
    text = decode_utf8(value, doubts.append) if encoding == "utf-8" else value.decode(encoding, "replace")
    try:
        message = json.loads(text.lstrip("\ufeff"), strict=False)
    except json.JSONDecodeError as error:
        raise _undecodable(
            value, f"not valid JSON ({error.msg.removesuffix(' at')} at character {error.pos + 1})"
        ) from None
    except ValueError:
        raise UnreadableMessage("malformed", "not valid JSON (a number has thousands of digits)") from None
    for doubt in doubts:
        warn(doubt)
    return message


def _undecodable(value: bytes, detail: str) -> UnreadableMessage:
    remedy = "which is not read; have the producer or its converter write JSON or msgpack"
    if value.startswith(_AVRO_STARTS):
        return UnreadableMessage("avro_or_protobuf", f"Avro, {remedy}")
    if len(value) > 5 and value.startswith(b"\0\0"):
        return UnreadableMessage("avro_or_protobuf", f"Avro or Protobuf in a schema registry's framing, {remedy}")
    start = value[:64]
    is_binary = start.translate(None, _CONTROL_BYTES) != start
    if is_binary and not start.lstrip().startswith((b"{", b"[")):
        return UnreadableMessage("avro_or_protobuf", f"binary data, perhaps Avro or Protobuf, {remedy}")
    return UnreadableMessage("malformed", detail)


def check_nesting(message: Any) -> None:
    level = [message] if isinstance(message, dict | list) else []
    for _ in range(MAX_NESTING):
        level = [
            child
            for parent in level
            for child in (parent.values() if type(parent) is dict else parent)
            if type(child) is dict or type(child) is list
        ]
        if not level:
            return
    raise _too_deep()
