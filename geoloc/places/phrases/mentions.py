"""Finds the runs of tokens in a field that are names, and how likely each is to be mere words."""

import numpy as np

from ...compiled import exact_routine, routine
from ...ragged import Array
from ...text.tokens import ALL_CAPITALS, CAPITALISED, ONE_CHARACTER, OPENS_PHRASE, Tokens
from ..phrase_table import COUNTRY, EMPTY_KEY, SUBDIVISION, PhraseTable, find_rows, spell
from .weights import Weights

MOST_TOKENS = 32  # The rest of a longer field is not read.
MOST_MENTIONS = 96
LONGEST_NAME_CHARACTERS = 48
LONGEST_NAME_TOKENS = 16  # In a script without spaces, each character is one.
_LONGEST_CODE = 3
_FIRST_KATAKANA, _LAST_KATAKANA = ord("ァ"), ord("ー")
_FIRST_HANGUL = ord("가")  # A syllable tells as much as two letters, and so does half a flag.
_LEAST_CHANCE = 2e-9
_MOST_CHANCE = 0.3
assert _LEAST_CHANCE**MOST_TOKENS > 1e-290, "a field's odds must fit a float64"

MENTION = np.dtype(
    [
        ("start", "i8"),  # Tokens, counted from the field's first
        ("end", "i8"),
        ("first_meaning", "i8"),
        ("end_meaning", "i8"),
        ("letters", "i8"),
        ("inner", "i8"),  # The mention that stands where a place within this one would be written, or -1
        ("surprise", "f8"),  # One over the chance of its tokens as mere words, one by one
        ("odds_of_no_place", "f8"),  # Against that: that they mean no place, as a set phrase too
        ("is_lower_case", "?"),
        ("is_unspaced", "?"),
        ("is_set_off", "?"),  # From the words before it, by punctuation or as a code in capitals
    ],
    align=True,
)


@exact_routine
def _frequency(table: PhraseTable, key: np.uint64) -> float:
    first, end = find_rows(table.words, key)
    return float(table.frequencies[first]) if end > first else 0.0


@routine
def _looks_like_code(tokens: Tokens, token: int, is_shouted: bool) -> bool:
    is_short = 1 < tokens.ends[token] - tokens.starts[token] <= _LONGEST_CODE
    return is_short and not is_shouted and tokens.styles[token] & ALL_CAPITALS != 0


@routine
def _cuts_katakana(tokens: Tokens, token: int) -> bool:
    """Whether this token and the one before it are of one foreign word in Japanese, which no name can end within."""
    at = tokens.starts[token]
    return (
        _FIRST_KATAKANA <= tokens.chars[at] <= _LAST_KATAKANA
        and _FIRST_KATAKANA <= tokens.chars[at - 1] <= _LAST_KATAKANA
    )


@routine
def _chance_as_word(tokens: Tokens, token: int, is_shouted: bool, table: PhraseTable, weights: Weights) -> float:
    start, end, style = tokens.starts[token], tokens.ends[token], tokens.styles[token]
    chance = _frequency(table, spell(np.uint64(EMPTY_KEY), tokens.chars, start, end))
    if _looks_like_code(tokens, token, is_shouted):
        chance *= weights.short_capitals
    if style & ONE_CHARACTER:
        chance = max(chance, weights.unknown_word[2])
    else:
        letters = (end - start) * (2 if tokens.chars[start] >= _FIRST_HANGUL else 1)
        chance = max(chance, weights.unknown_word[min(letters, len(weights.unknown_word)) - 1])
    if style & OPENS_PHRASE:
        chance *= weights.opening_word
    else:
        chance *= weights.following_character if style & ONE_CHARACTER else weights.following_word
    return min(max(chance, _LEAST_CHANCE), _MOST_CHANCE)


@routine
def _meet_neighbours(mentions: Array, table: PhraseTable, weights: Weights) -> None:
    """Find each mention's `inner` one. A word that stands before a region is seldom a mere word."""
    for at in range(len(mentions)):
        mention = mentions[at]
        kind = table.places[table.meanings[mention["first_meaning"]]["place"]]["kind"]
        mention["inner"] = -1
        for index in range(len(mentions)):
            other = mentions[index]
            is_before = other["end"] == mention["start"] and mention["is_set_off"]
            is_after = other["start"] == mention["end"] and other["is_unspaced"]
            if is_after or (is_before and mention["inner"] < 0):  # The longest, either way.
                mention["inner"] = index
            if is_before and SUBDIVISION <= kind <= COUNTRY:
                other["odds_of_no_place"] = min(
                    other["odds_of_no_place"], weights.word_before_region * other["surprise"]
                )


@exact_routine
def find_mentions(
    tokens: Tokens, first: int, count: int, table: PhraseTable, weights: Weights, chances: Array, mentions: Array
) -> int:
    """Write the MENTIONs among `count` tokens from `first`, by start and then end, and return how many there are.

    `chances` is working space, (MOST_TOKENS,).
    """
    is_shouted = False  # In capitals, where they mark no code.
    for token in range(first, first + count):
        is_long = tokens.ends[token] - tokens.starts[token] > _LONGEST_CODE
        is_shouted |= is_long and tokens.styles[token] & ALL_CAPITALS != 0
    for at in range(count):
        chances[at] = _chance_as_word(tokens, first + at, is_shouted, table, weights)
    found = 0
    for start in range(count):
        if start > 0 and _cuts_katakana(tokens, first + start):
            continue
        style = tokens.styles[first + start]
        key, letters, surprise = np.uint64(EMPTY_KEY), 0, 1.0
        for end in range(start + 1, min(count, start + LONGEST_NAME_TOKENS) + 1):
            last = first + end - 1
            letters += int(tokens.ends[last] - tokens.starts[last])
            if letters > LONGEST_NAME_CHARACTERS or found == MOST_MENTIONS:
                break
            key = spell(key, tokens.chars, tokens.starts[last], tokens.ends[last])
            surprise /= chances[end - 1]
            first_meaning, end_meaning = find_rows(table.names, key)
            if first_meaning == end_meaning or (end < count and _cuts_katakana(tokens, last + 1)):
                continue
            mention = mentions[found]
            mention["start"], mention["end"], mention["letters"] = start, end, letters
            mention["first_meaning"], mention["end_meaning"] = first_meaning, end_meaning
            mention["surprise"], mention["odds_of_no_place"] = surprise, 1.0
            if end - start > 1:
                mention["odds_of_no_place"] = _frequency(table, key) * weights.opening_word * surprise
            mention["is_lower_case"] = style & CAPITALISED == 0
            mention["is_unspaced"] = style & ONE_CHARACTER != 0
            is_code = _looks_like_code(tokens, first + start, is_shouted)
            mention["is_set_off"] = start > 0 and (style & OPENS_PHRASE != 0 or is_code)
            found += 1
    _meet_neighbours(mentions[:found], table, weights)
    return found
