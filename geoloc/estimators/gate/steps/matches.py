"""Step 2, matches: the words of each post that the lexicon or the gazetteer knows."""

import math
from typing import Any, NamedTuple

import numpy as np

from ....compiled import kernel, prefetch, routine
from ....places.names import LONGEST_NAME_TOKENS, Names
from ....places.places import Places
from ....ragged import Array
from ....text.keys import KeyTable, extend_key, find_slot, home_slot
from ....text.ngrams import Ngrams
from ....text.tokens import FIELD_COUNT, LANGUAGE, LOCATION, OPENS_PHRASE, TIME_ZONE, Tokens
from ..constants import GateConstants
from ..knowledge import Knowledge
from ..lexicon import Lexicon
from .marks import find_marks
from .stated_places import StatedPlaces, read_stated_places
from .tokens import Words
from .trust import trust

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
        ("trust", np.float32),  # Roughly, the chance that borrowed words or a name are meant as a place.
    ]
)


class Matches(NamedTuple):
    offsets: Array  # (posts + 1,) into the next
    items: Array  # Of MATCH.
    known: Array  # (posts,): how many of its own n-grams the lexicon has
    stated: StatedPlaces
    text_weights: Array  # (posts,): how much the text counts, which is less in a retweet
    marks: Array  # (posts, MARK_NAMES)
    class_scores: Array  # (posts, classes), by the country model


def find_matches(words: Words, knowledge: Knowledge, constants: GateConstants, places: Places) -> Matches:
    texts, tokens, ngrams = words
    # A token starts at most one borrowed match and one name.
    capacity = len(ngrams.keys) + min(2 * len(tokens.keys), words.posts * _MAX_SEARCHED_MATCHES)
    offsets, known = np.zeros(words.posts + 1, np.int64), np.zeros(words.posts, np.int64)
    stated = read_stated_places(words, constants, places)
    text_weights = np.where(texts.is_retweet, constants.retweeted_text_weight, 1).astype(np.float32)
    rows = knowledge.lexicon.table.find(ngrams.keys)
    matches = Matches(
        offsets,
        np.empty(capacity, MATCH),
        known,
        stated,
        text_weights,
        find_marks(texts),
        knowledge.countries.class_scores(texts, ngrams, rows),
    )
    _find_matches(tokens, ngrams, rows, knowledge.lexicon, knowledge.names, _Rules.of(constants), matches)
    return matches


class _Rules(NamedTuple):
    """See GateConstants. A pair is for posts without a stated place, and with one."""

    skips_location: bool  # One that has been read as a phrase is not searched for names again.
    max_log_users: tuple[float, float]
    least_trusts: tuple[float, float]

    @staticmethod
    def of(constants: GateConstants) -> "_Rules":
        users = constants.max_users_of_vague_word, constants.max_users_of_vague_word_with_place
        return _Rules(
            constants.reads_phrases,
            (math.log(users[0] + 0.5), math.log(users[1] + 0.5)),
            (float(constants.least_trust), float(constants.least_trust_with_place)),
        )


@kernel
def _find_matches(
    tokens: Tokens, ngrams: Ngrams, rows: Array, lexicon: Lexicon, names: Names, rules: _Rules, out: Matches
) -> None:
    """Fill `out`. `rows` has the lexicon's row for each of the n-grams, or -1."""
    count, last = 0, len(out.known) - 1
    for post in range(len(out.known)):
        _prefetch_slots(tokens, min(post + 2, last), lexicon.table, names.table)
        _prefetch_entries(tokens, min(post + 1, last), lexicon, names)
        for at in range(ngrams.offsets[min(post + 1, last)], ngrams.offsets[min(post + 1, last) + 1]):
            prefetch(lexicon.rows, rows[at])
        has_place = int(out.stated.certainties[post] > 0)
        count = _add_own(tokens, ngrams, rows, post, lexicon.rows, rules.max_log_users[has_place], out, count)
        searched, found = out.items[count : count + _MAX_SEARCHED_MATCHES], 0
        # The profile comes first, so that a long text cannot crowd it out.
        for field in range(TIME_ZONE, -1, -1):
            if field != LOCATION or not rules.skips_location:
                row, least_trust = post * FIELD_COUNT + field, rules.least_trusts[has_place]
                found = _search_field(tokens, row, lexicon, names, least_trust, searched, found)
        count += found
        out.offsets[post + 1] = count


@routine
def _add_own(
    tokens: Tokens,
    ngrams: Ngrams,
    rows: Array,
    post: int,
    entries: Array,
    max_log_users: float,
    out: Matches,
    count: int,
) -> int:
    """Add the post's known n-grams to `out.items[:count]`, but for vague ones. Returns the new count."""
    known = 0
    for at in range(np.uint64(ngrams.offsets[post]), np.uint64(ngrams.offsets[post + 1])):
        row, field = rows[at], ngrams.fields[at]
        entry = entries[np.uint32(max(row, 0))]
        is_vague = (field < LOCATION) & (entry["local_end"] == entry["first"]) & (entry["log_users"] > max_log_users)
        known += row >= 0
        if (row >= 0) & (not is_vague):
            match = out.items[count]
            match["source"], match["row"], match["own_row"] = OWN_FIELD, row, row
            match["field"], match["style"], match["trust"] = field, 0, 1
            match["start"], match["end"] = ngrams.starts[at], ngrams.ends[at]
            match["field_length"] = _field_length(tokens, post * FIELD_COUNT + field)
            count += 1
    out.known[post] = known
    return count


@routine
def _words_of(tokens: Tokens, post: int) -> range:
    """The tokens of its text and description."""
    return range(
        np.uint64(tokens.offsets[post * FIELD_COUNT]), np.uint64(tokens.offsets[post * FIELD_COUNT + LOCATION])
    )


@routine
def _keys_from(tokens: Tokens, token: int) -> tuple[np.uint64, np.uint64]:
    """Those that a search from this token tries first."""
    key = extend_key(np.uint64(LOCATION), tokens.keys[token])
    return key, extend_key(key, tokens.keys[min(token + np.uint64(1), np.uint64(len(tokens.keys) - 1))])


@routine
def _prefetch_slots(tokens: Tokens, post: int, borrowed: KeyTable, named: KeyTable) -> None:
    for token in _words_of(tokens, post):
        for key in _keys_from(tokens, token):
            prefetch(borrowed.slots, home_slot(borrowed.slots, key))
            prefetch(named.slots, home_slot(named.slots, key))


@routine
def _prefetch_entries(tokens: Tokens, post: int, lexicon: Lexicon, names: Names) -> None:
    """Their slots were asked for a post ago."""
    for token in _words_of(tokens, post):
        for key in _keys_from(tokens, token):
            prefetch(lexicon.table.keys, lexicon.table.slots[home_slot(lexicon.table.slots, key)])
            name = names.table.slots[home_slot(names.table.slots, key)]
            prefetch(names.table.keys, name)
            prefetch(names.offsets, name)


@routine
def _field_length(tokens: Tokens, token_row: int) -> int:
    return tokens.ends[tokens.offsets[token_row + 1] - 1] - tokens.starts[tokens.offsets[token_row]]


@routine
def _search_field(
    tokens: Tokens, token_row: int, lexicon: Lexicon, names: Names, least_trust: float, out: Array, count: int
) -> int:
    """Add the longest borrowed words and the longest name from each token to `out[:count]`. Returns the new count."""
    table, field, row_end = lexicon.table, token_row % FIELD_COUNT, tokens.offsets[token_row + 1]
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
            if row < 0 or count == len(out):
                continue
            start, end, style = tokens.starts[first], tokens.ends[last], tokens.styles[first]
            own_row = _row_of(table, borrowed_key if source == BORROWED else name_key)
            chance = trust(end - start, style, own_row, lexicon.rows) if field < LOCATION else np.float32(1)
            if chance >= least_trust and not _is_among(out[:count], source, row, field):
                closes = last + 1 == row_end or tokens.styles[last + 1] & OPENS_PHRASE != 0
                match = out[count]
                match["source"], match["row"], match["field"] = source, row, field
                match["start"], match["end"], match["own_row"], match["trust"] = start, end, own_row, chance
                match["style"] = style | (CLOSES_PHRASE if closes else 0)
                match["style"] |= ENDS_FIELD if last + _ENDING_TOKENS >= row_end else 0
                match["field_length"] = _field_length(tokens, token_row)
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
