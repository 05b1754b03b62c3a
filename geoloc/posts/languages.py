"""A post's language as the code that Twitter would give, which is what models learn."""

import re
from typing import Any

from .values import as_text

# Media monitors write the language's English name.
_NAMES = """arabic ar bengali bn catalan ca chinese zh czech cs danish da dutch nl english en finnish fi french fr
    german de greek el hebrew iw hindi hi hungarian hu indonesian in italian it japanese ja korean ko norwegian no
    persian fa polish pl portuguese pt romanian ro russian ru spanish es swedish sv tagalog tl tamil ta thai th
    turkish tr ukrainian uk urdu ur vietnamese vi"""
_CODES: dict[str, str] = dict(re.findall(r"(\w+) (\w+)", _NAMES))
_FIRST_OF_SEVERAL = re.compile(r"""(?:c\(|\[)?["']?([^,|"'\])]*+)""")


def as_language(value: Any) -> str:
    """The first of a list, which a table writes as "en,fr", "en|fr", "['en', 'fr']" or R's c("en", "fr")."""
    text = as_text(value[0] if isinstance(value, list) and value else value)
    if len(text) <= 2:
        return text
    first: str = match[1] if (match := _FIRST_OF_SEVERAL.match(text)) else text
    return _CODES.get(first.casefold(), first)
