"""Choosing posts by the words in their text."""

import re
import unicodedata
from collections.abc import Iterable

from ..errors import InputError

# A letter or digit, but for those of Thai, Chinese and the like, where no space shows a word's end.
_IN_A_WORD = r"[^\W\u0e00-\u1dff\u2000-\U0010ffff]"


class KeywordFilter:
    """Matches a text that has any of the keywords, in any letter case.

    A keyword is a whole word or phrase, so "flu" finds "#flu" and not "fluent". A `*` at an end lets it run on.
    """

    def __init__(self, keywords: Iterable[str]) -> None:
        self._pattern = re.compile("|".join(map(_pattern_of, keywords)))

    def matches(self, text: str) -> bool:
        return self._pattern.search(_folded(text)) is not None


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _pattern_of(keyword: str) -> str:
    folded = _folded(keyword).strip()
    if not (words := folded.strip("*").split()):
        raise InputError(f"the keyword {keyword!r} is empty: give a word or a phrase")
    before = f"(?<!{_IN_A_WORD})" if re.match(_IN_A_WORD, folded[0]) else ""
    after = f"(?!{_IN_A_WORD})" if re.match(_IN_A_WORD, folded[-1]) else ""
    return before + r"\s+".join(map(re.escape, words)) + after
