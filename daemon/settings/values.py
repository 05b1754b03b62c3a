"""Turns the text of one setting into the value that its type asks for."""

import math
import types
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import msgspec

from geoloc.durations import parse_duration_ms
from geoloc.errors import InputError

from .schema import DURATION, Names, Secret
from .sources import Raw

_BOOLEANS = dict.fromkeys(["true", "yes", "on", "1"], True) | dict.fromkeys(["false", "no", "off", "0"], False)


class WrongValue(Exception):
    """Its text says what the setting must be."""


def convert(raw: Raw, annotation: Any) -> Any:
    if annotation == Names:
        annotation = tuple[str, ...] if isinstance(raw, list) else str
    if get_origin(annotation) in (Union, types.UnionType):
        if raw is None or (isinstance(raw, str) and raw.strip().lower() in ("", "null", "none")):
            return None
        annotation = get_args(annotation)[0]
    if get_origin(annotation) is tuple:
        items = raw.split(",") if isinstance(raw, str) else raw or []
        if not (items := [item.strip() for item in items if item.strip()]):
            raise WrongValue("a list of one value or more")
        return tuple(convert(item, get_args(annotation)[0]) for item in items)
    if not isinstance(raw, str) or not raw.strip():
        raise WrongValue("one value, or left out for its default")
    return Secret(raw) if annotation is Secret else _scalar(raw.strip(), annotation)


def _scalar(text: str, annotation: Any) -> Any:
    kind, *constraints = get_args(annotation) if get_origin(annotation) is Annotated else [annotation]
    if DURATION in constraints:
        try:
            return parse_duration_ms(text)
        except InputError:
            raise WrongValue("a duration with its unit, such as 90s, 10m, 6h or 1d") from None
    if kind in (int, float):
        return _number(text, kind, *constraints)
    if kind is bool:
        if text.lower() not in _BOOLEANS:
            raise WrongValue("true or false")
        return _BOOLEANS[text.lower()]
    if get_origin(kind) is Literal:
        choices = {_loosely(choice): choice for choice in get_args(kind)}
        if _loosely(text) not in choices:
            raise WrongValue(f"one of {', '.join(get_args(kind))}")
        return choices[_loosely(text)]
    return Path(text).expanduser() if kind is Path else text


def _number(text: str, kind: type, bounds: msgspec.Meta | None = None) -> float:
    low = -math.inf if bounds is None or bounds.ge is None else bounds.ge
    high = math.inf if bounds is None or bounds.le is None else bounds.le
    wanted = "a whole number" if kind is int else "a number"
    if low > -math.inf:
        wanted += f" from {low} to {high}" if high < math.inf else f" of at least {low}"
    # "1,000" and "1.000" are each one to some writers and a thousand to others.
    if "," in text or (kind is int and "." in text and not text.endswith(".0")):
        raise WrongValue(f"{wanted}, with no separator between thousands and no decimal comma")
    try:
        number = float(text)
    except ValueError:
        raise WrongValue(wanted) from None
    if not math.isfinite(number) or not low <= number <= high or (kind is int and not number.is_integer()):
        raise WrongValue(wanted)
    return kind(number)


def _loosely(choice: str) -> str:
    return choice.lower().replace("-", "_").replace(" ", "_")
