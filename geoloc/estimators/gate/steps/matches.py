"""Step 2, matches: the words of each post that the lexicon or the gazetteer knows."""

from typing import Any, NamedTuple

import numpy as np

from ....compiled import kernel, routine
from ....places.names import LONGEST_NAME_TOKENS, Names
from ....places.places import Places
from ....ragged import Array
from ....text.keys import KeyTable, extend_key, find_slot
from ....text.ngrams import Ngrams
from ....text.tokens import FIELD_COUNT, LANGUAGE, LOCATION, OPENS_PHRASE, TIME_ZONE, Tokens
from ..constants import GateConstants
from ..knowledge import Knowledge
from .marks import find_marks
from .stated_places import StatedPlaces, read_stated_places
from .tokens import Words

# Where a match is from. BORROWED is the text or description using words that the lexicon knows as a location.
OWN_FIELD, BORROWED, GAZETTEER = range(3)
CLOSES_PHRASE, ENDS_FIELD = 2 * OPENS_PHRASE, 4 * OPENS_PHRASE  # Further bits of a token's style.
_MAX_SEARCHED_MATCHES = 128  # Borrowed words and names, in one post.
_LONGEST_BORROWED_TOKENS = 3
_ENDING_TOKENS = 3  # A check-in names its town among the last few words.

Match = Any  # One item of MATCH.
MATCH = np.dtype(
    [
        ("source", np.int32),
        ("row", np.int32),  # Of the lexicon or, for GAZETTEER, of the names.
        ("field", np.int32),
        ("start", np.int32),  # In the tokens' characters.
        ("end", np.int32),
        ("style", np.int32),
        ("field_length", np.int32),  # In characters.
        ("own_row", np.int32),  # The lexicon's row for the same words in their own field, or -1.
    ]
)


class Matches(NamedTuple):
    offsets: Array  # (posts + 1,) into the next
    items: Array  # Of MATCH.
    known: Array  # (posts,): how many of its own n-grams the lexicon has
    stated: StatedPlaces
    text_weights: Array  # (posts,): how much the text counts, which is less in a retweet
    marks: Array  # (posts, MARK_NAMES)
    country_log_odds: Array  # (posts, countries), by the country model


def find_matches(words: Words, knowledge: Knowledge, constants: GateConstants, places: Places) -> Matches:
    texts, tokens, ngrams = words
    # A token starts at most one borrowed match and one name.
    capacity = len(ngrams.keys) + min(2 * len(tokens.keys), words.posts * _MAX_SEARCHED_MATCHES)
    offsets, known = np.zeros(words.posts + 1, np.int64), np.zeros(words.posts, np.int64)
    stated = read_stated_places(words, constants, places)
    text_weights = np.where(texts.is_retweet, constants.retweeted_text_weight, 1).astype(np.float32)
    table = knowledge.lexicon.table
    rows = table.find(ngrams.keys)
    matches = Matches(
        offsets,
        np.empty(capacity, MATCH),
        known,
        stated,
        text_weights,
        find_marks(texts),
        knowledge.countries.log_odds(texts, ngrams, rows),
    )
    _find_matches(tokens, ngrams, rows, table, knowledge.names, constants.reads_phrases, matches)
    return matches


@kernel
def _find_matches(
    tokens: Tokens, ngrams: Ngrams, rows: Array, table: KeyTable, names: Names, skips_location: bool, out: Matches
) -> None:
    """Fill `out`. `rows` has the lexicon's row for each of the n-grams, or -1, and `table` is the lexicon's.

    A location that has been read as a phrase is not searched for names again.
    """
    count = 0
    for post in range(len(out.known)):
        for at in range(ngrams.offsets[post], ngrams.offsets[post + 1]):
            if rows[at] >= 0:
                match = out.items[count]
                match["source"], match["row"], match["own_row"] = OWN_FIELD, rows[at], rows[at]
                match["field"], match["style"] = ngrams.fields[at], 0
                match["start"], match["end"] = ngrams.starts[at], ngrams.ends[at]
                match["field_length"] = _field_length(tokens, post * FIELD_COUNT + match["field"])
                count += 1
        out.known[post] = count - out.offsets[post]
        searched, found = out.items[count : count + _MAX_SEARCHED_MATCHES], 0
        # The profile comes first, so that a long text cannot crowd it out.
        for field in range(TIME_ZONE, -1, -1):
            if field != LOCATION or not skips_location:
                found = _search_field(tokens, post * FIELD_COUNT + field, table, names, searched, found)
        count += found
        out.offsets[post + 1] = count


@routine
def _field_length(tokens: Tokens, token_row: int) -> int:
    return tokens.ends[tokens.offsets[token_row + 1] - 1] - tokens.starts[tokens.offsets[token_row]]


@routine
def _search_field(tokens: Tokens, token_row: int, table: KeyTable, names: Names, out: Array, count: int) -> int:
    """Add the longest borrowed words and the longest name from each token to `out[:count]`. Returns the new count."""
    field, row_end = token_row % FIELD_COUNT, tokens.offsets[token_row + 1]
    covered = -1  # Within a longer name, as "York" in "New York", a name means nothing.
    for first in range(tokens.offsets[token_row], row_end):
        key, own_key = np.uint64(LANGUAGE if field == LANGUAGE else LOCATION), np.uint64(field)
        borrowed, borrowed_last, borrowed_key = -1, 0, own_key
        name, name_last, name_key = -1, 0, own_key
        for last in range(first, min(row_end, first + LONGEST_NAME_TOKENS)):
            key, own_key = extend_key(key, tokens.keys[last]), extend_key(own_key, tokens.keys[last])
            may_borrow = field < LOCATION and last < first + _LONGEST_BORROWED_TOKENS
            row = _row_of(table, key) if may_borrow else -1
            if row >= 0:
                borrowed, borrowed_last, borrowed_key = row, last, own_key
            name_row = _row_of(names.table, key)
            if name_row >= 0 and names.offsets[name_row + 1] > names.offsets[name_row] and last > covered:
                name, name_last, name_key = name_row, last, own_key
            if row < 0 and name_row < 0:
                break
        covered = name_last if name >= 0 else covered
        for source in (BORROWED, GAZETTEER):
            row, last = (borrowed, borrowed_last) if source == BORROWED else (name, name_last)
            if row >= 0 and count < len(out) and not _is_among(out[:count], source, row, field):
                closes = last + 1 == row_end or tokens.styles[last + 1] & OPENS_PHRASE != 0
                match = out[count]
                match["source"], match["row"], match["field"] = source, row, field
                match["start"], match["end"] = tokens.starts[first], tokens.ends[last]
                match["style"] = tokens.styles[first] | (CLOSES_PHRASE if closes else 0)
                match["style"] |= ENDS_FIELD if last + _ENDING_TOKENS >= row_end else 0
                match["field_length"] = _field_length(tokens, token_row)
                match["own_row"] = _row_of(table, borrowed_key if source == BORROWED else name_key)
                count += 1
    return count


@routine
def _row_of(table: KeyTable, key: np.uint64) -> int:
    return table.slots[find_slot(table.keys, table.slots, key)]


@routine
def _is_among(matches: Array, source: int, row: int, field: int) -> bool:
    found = False
    for at in range(len(matches)):
        found |= matches[at]["row"] == row and matches[at]["source"] == source and matches[at]["field"] == field
    return found
