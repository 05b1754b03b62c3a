"""The tokenizer of `gmm-gate` and `gazetteer`.

It folds case, width and accents, keeps combining marks, digits and flags, drops links and mentions, and splits
camel-case hashtags. In scripts without spaces each character is a token, so n-grams there are runs of characters.
"""

from ..compiled import kernel, routine
from ..ragged import Array
from .characters import DIGIT, FLAG_HALF, MARK, SEPARATOR, SILENT, UNSPACED, Characters, characters
from .tokens import (
    ALL_CAPITALS,
    CAPITALISED,
    FIELD_COUNT,
    IN_HASHTAG,
    LANGUAGE,
    ONE_CHARACTER,
    OPENS_PHRASE,
    SPACE,
    TIME_ZONE,
    Texts,
    Tokens,
)

TOKENIZER = "folding-1"  # Model files name it. Other tokens for the same text would need a new name.
_AT, _HASH, _UNDERSCORE = map(ord, "@#_")
_HTTP = tuple(map(ord, "http"))
_COLON, _SLASH, _S = map(ord, ":/s")


def tokenize(texts: Texts) -> Tokens:
    tokens = Tokens.with_room_for(texts)
    _tokenize(texts, characters("folded"), tokens)
    return tokens.finished()


@routine
def _end_of_link_or_mention(chars: Array, at: int, row_end: int) -> int:
    """Where the link or mention that starts here ends, or `at` if none starts here."""
    end = at
    if chars[at] == _AT:
        end += 1
        while end < row_end and (97 <= chars[end] | 32 <= 122 or 48 <= chars[end] <= 57 or chars[end] == _UNDERSCORE):
            end += 1
    elif at + 7 < row_end:
        for place in range(4):
            if chars[at + place] != _HTTP[place]:
                return at
        colon = at + 5 if chars[at + 4] == _S else at + 4
        if chars[colon] == _COLON and chars[colon + 1] == _SLASH:
            while end < row_end and SPACE < chars[end] < 128:
                end += 1
    return end


@kernel
def _tokenize(texts: Texts, table: Characters, tokens: Tokens) -> None:
    chars, (kinds, written_as, capitals) = texts.chars, table
    out, starts, ends, styles = tokens.chars, tokens.starts, tokens.ends, tokens.styles
    last_code = len(kinds) - 1
    count = written = 0
    for row in range(len(texts.offsets) - 1):
        at, row_end = texts.offsets[row], texts.offsets[row + 1]
        is_choice = LANGUAGE <= row % FIELD_COUNT <= TIME_ZONE
        open_kind = SEPARATOR  # The kind of the token being written.
        next_style = OPENS_PHRASE
        after_capital = False
        while at < row_end:
            code = min(chars[at], last_code)
            if (code == _AT or code == _HTTP[0]) and not is_choice:
                end = _end_of_link_or_mention(chars, at, row_end)
                if end > at:
                    at, open_kind, next_style = end, SEPARATOR, OPENS_PHRASE
                    continue
            at += 1
            kind = kinds[code] + 0
            if kind == SILENT or (kind == MARK and open_kind == SEPARATOR) or (kind == SEPARATOR and is_choice):
                continue
            if kind == SEPARATOR:
                open_kind = SEPARATOR
                if code == SPACE:
                    next_style &= OPENS_PHRASE
                elif code != _UNDERSCORE:
                    next_style = OPENS_PHRASE | (IN_HASHTAG if code == _HASH else 0)
                continue
            if kind == MARK or (is_choice and open_kind != SEPARATOR):
                continues = True
            elif kind == FLAG_HALF:
                continues = open_kind == FLAG_HALF and ends[count - 1] - starts[count - 1] == 1
            else:
                is_hump = next_style & IN_HASHTAG != 0 and capitals[code] and not after_capital
                continues = kind == open_kind and kind != UNSPACED and not is_hump
            if not continues:
                if count and not (kind == UNSPACED and open_kind == UNSPACED):
                    out[written] = SPACE
                    written += 1
                starts[count] = written
                styles[count] = next_style | (ONE_CHARACTER if kind == UNSPACED and not is_choice else 0)
                if capitals[code]:
                    styles[count] |= CAPITALISED | ALL_CAPITALS
                count, open_kind, next_style = count + 1, kind, next_style & IN_HASHTAG
            elif not capitals[code] and kind != DIGIT:
                styles[count - 1] &= 0xFF ^ ALL_CAPITALS
            after_capital = capitals[code]
            out[written] = written_as[code]
            written += 1
            ends[count - 1] = written
        tokens.offsets[row + 1] = count
