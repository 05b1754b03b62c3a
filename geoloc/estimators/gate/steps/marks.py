"""Part of step 2: signs in a post's text that an app wrote it, as in "Lunch @ The Old Mill https://…".

Tokens leave these out. They matter because such a post names the place where its author is, and comes from one spot.
The last mark is for a language that says little of where its writer is.
"""

import numpy as np

from ....compiled import kernel
from ....ragged import Array
from ....text.tokens import FIELD_COUNT, LANGUAGE, SPACE, TEXT, Texts

MARK_NAMES = (
    "has_lone_at_sign",
    "ends_in_link",
    "cut_before_link",
    "starts_with_mention",
    "hashtags",
    "in_english_or_none",
)
_LONE_AT_SIGN, _ENDS_IN_LINK, _CUT_BEFORE_LINK, _STARTS_WITH_MENTION, _HASHTAGS, _IN_ENGLISH_OR_NONE = range(
    len(MARK_NAMES)
)
_AT, _HASH, _COLON, _SLASH, _ELLIPSIS = map(ord, "@#:/…")
_E, _N = map(ord, "en")
_MAX_HASHTAGS = 4


def find_marks(texts: Texts) -> Array:
    """(posts, MARK_NAMES), each from 0 to 1. A retweet has only the last, since its text is not its author's."""
    marks = np.zeros((len(texts.is_retweet), len(MARK_NAMES)), np.float32)
    _find_marks(texts, marks)
    return marks


@kernel
def _find_marks(texts: Texts, marks: Array) -> None:
    for post in range(len(marks)):
        row = post * FIELD_COUNT
        text = texts.chars[texts.offsets[row + TEXT] : texts.offsets[row + TEXT + 1]]
        language = texts.chars[texts.offsets[row + LANGUAGE] : texts.offsets[row + LANGUAGE + 1]]
        is_english = len(language) >= 2 and language[0] == _E and language[1] == _N
        marks[post, _IN_ENGLISH_OR_NONE] = is_english or len(language) == 0
        if texts.is_retweet[post] or len(text) == 0:
            continue
        hashtags, last_space, last_link = 0, -1, -1
        for at in range(len(text) - 1):
            if text[at] == _AT and text[at + 1] == SPACE:
                marks[post, _LONE_AT_SIGN] = 1
            hashtags += text[at] == _HASH
            last_space = at if text[at] <= SPACE else last_space
            last_link = at if text[at] == _COLON and text[at + 1] == _SLASH else last_link
        marks[post, _ENDS_IN_LINK] = last_link > last_space
        marks[post, _CUT_BEFORE_LINK] = last_link > last_space > 0 and text[last_space - 1] == _ELLIPSIS
        marks[post, _STARTS_WITH_MENTION] = text[0] == _AT
        marks[post, _HASHTAGS] = min(hashtags, _MAX_HASHTAGS) / _MAX_HASHTAGS
