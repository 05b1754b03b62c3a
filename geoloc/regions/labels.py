"""A code and a name for each feature of a file, from its properties."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from ..errors import InputError
from .features import Feature, Say

# Each list is in order of preference, and letter case does not count.
_NAMES = ("name", "name_en|shapename|namelsad|nom|nombre|nome|naam|title|label", r"name_?\d", r".*(name|nm)(_\w+)?")
_CODES = ("code", "iso_?3166.*|iso|iso_a[23]|shapeiso", r"geoid\d*|fips|nuts_id", "id")
_PROPERTIES_NAMED = 20


def labels_of(features: Sequence[Feature], name_property: str | None, say: Say) -> list[tuple[str, str]]:
    """Each feature's code and name. No code is empty, and no two are the same."""
    keys = list(dict.fromkeys(key for feature in features for key in feature.properties))
    choices = ", ".join(keys[:_PROPERTIES_NAMED]) or "none"
    if name_property is not None and name_property not in keys:
        raise InputError(f"no region has the property {name_property!r}: their properties are {choices}")

    def column(key: str) -> list[str]:
        return [_text(feature.properties.get(key)) for feature in features]

    def distinct_values(key: str) -> int:
        return len(set(column(key)) - {""})

    if name_property is None:
        texts = [key for key in keys if any(isinstance(feature.properties.get(key), str) for feature in features)]
        likely = list(_matching(_NAMES, texts)) or texts
        # NAME_0 names the country of every feature in a file of its provinces.
        name_property = "name" if "name" in likely else max(likely, key=distinct_values, default=None)
        if name_property is not None and name_property.lower() != "name":
            say(f"The regions are named by their property {name_property}. Their properties are {choices}.")
    ids = [_text(feature.id) for feature in features]
    names = column(name_property) if name_property else ids
    names = [name or f"Feature {feature.number}" for name, feature in zip(names, features, strict=True)]
    for codes in (*map(column, _matching(_CODES[:1], keys)), ids, *map(column, _matching(_CODES[1:], keys))):
        if len(set(codes) - {""}) == len(features):
            return list(zip(codes, names, strict=True))
    uses = Counter(names)
    return [
        (name if uses[name] == 1 else f"{name} #{feature.number}", name)
        for name, feature in zip(names, features, strict=True)
    ]


def _matching(patterns: Sequence[str], keys: Sequence[str]) -> Iterator[str]:
    return (key for pattern in patterns for key in keys if re.fullmatch(pattern, key, re.IGNORECASE))


def _text(value: Any) -> str:
    return "" if value is None else str(value).encode(errors="replace").decode().strip()
