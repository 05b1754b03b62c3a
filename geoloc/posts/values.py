"""Tolerant access to decoded JSON: a value that is null, missing or of another type is empty."""

import html
import re
import unicodedata
from collections.abc import Iterator
from typing import Any

from .limits import MAX_ID_CHARACTERS

# Only entities with their semicolon: `html.unescape` alone would spoil "a.com/?x=1&region=2".
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z][A-Za-z0-9]{1,31});")
_WHOLE_NUMBER = re.compile(r"(?:x(?=[0-9]{5})|'|=?\")?([0-9]+)(?:[.,]0+|\")?")
_DECIMAL = "[0-9]{1,3}(?:[.,][0-9]+)?"
_DEGREES = re.compile(
    rf"(?P<before>[-+(NSEW]?) ?(?P<degrees>{_DECIMAL}) ?"
    rf"(?:° ?(?:(?P<minutes>{_DECIMAL}) ?['′] ?(?:(?P<seconds>{_DECIMAL}) ?(?:\"|′′) ?)?)?)?(?P<after>[-)NSEW]?)"
)
_MONGO_WRAPPERS = ("$numberLong", "$numberInt", "$numberDouble", "$numberDecimal", "$date", "$oid")

Object = dict[str, Any]


def dig(value: Any, *keys: str) -> Any:
    for key in keys:
        if not isinstance(value, dict):
            return None
        value = value.get(key)
    return value


def unwrap(value: Any) -> Any:
    """The number or date inside MongoDB's extended JSON, such as {"$date": {"$numberLong": "1"}}."""
    if isinstance(value, dict):
        for wrapper in _MONGO_WRAPPERS:
            if wrapper in value:
                return unwrap(value[wrapper])
    return value


def leaves(message: Object, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value that is no object, with its dotted path."""
    for key, value in message.items():
        if isinstance(unwrap(value), dict):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def as_text(value: Any) -> str:
    """A string that can be encoded as UTF-8: half an emoji becomes U+FFFD."""
    if not isinstance(value, str):
        return ""
    if value.isascii():
        return value
    return value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def unescape(text: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text


def as_unescaped(value: Any) -> str:
    return unescape(as_text(value))


def is_true(value: Any, *, or_one: bool = True) -> bool:
    """As JSON, R, Python and spreadsheets write it."""
    if isinstance(value, str):
        return value.casefold() in ("true", "yes", "t", "y") or (or_one and value in ("1", "1.0"))
    return value is True or (or_one and value == 1)


def as_id(value: Any) -> str | None:
    """An id with every digit, less what tables add to keep it whole: rtweet's x123, Excel's ="123", pandas' 123.0."""
    value = unwrap(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _id_of_text(repr(value)) if 0 <= value < 1e100 else None
    return _id_of_text(as_text(value).strip())


def _id_of_text(text: str) -> str | None:
    if not 0 < len(text) <= MAX_ID_CHARACTERS:
        return None
    number = _WHOLE_NUMBER.fullmatch(text)
    return number[1] if number else text


def as_number(value: Any) -> float | None:
    """A number, also from a string with a decimal comma or a typeset minus."""
    value = unwrap(value)
    if isinstance(value, str):
        value = value.replace(",", ".").replace("−", "-")
    elif isinstance(value, bool) or not isinstance(value, int | float):
        return None
    try:
        return float(value)
    except (ValueError, OverflowError):
        return None


def as_degrees(value: Any, hemispheres: str) -> float | None:
    """Also as people and spreadsheets write them: 46.6°W, 46°36'W, (46.6) or 46.6-. `hemispheres` is "NS" or "EW"."""
    if (number := as_number(value)) is not None or not isinstance(value, str) or len(value) > 40:
        return number
    parts = _DEGREES.fullmatch(unicodedata.normalize("NFKC", value).replace("−", "-").strip().upper())
    if not parts or (sign := parts["before"] + parts["after"]) not in ("", "+", "-", "()", *hemispheres):
        return None
    degrees, minutes, seconds = (as_number(parts[name]) or 0.0 for name in ("degrees", "minutes", "seconds"))
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if sign in ("-", "()", "S", "W") else 1)
