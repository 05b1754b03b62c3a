"""Finds the n-grams of each post that the lexicon or the gazetteer knows."""

from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...places.names import LONGEST_NAME_TOKENS
from ...places.places import shipped_places
from ...ragged import Array
from ...text.folding_tokenizer import tokenize
from ...text.keys import KeyTable, extend_key, find_slot
from ...text.ngrams import Ngrams, find_ngrams
from ...text.tokens import FIELD_COUNT, LANGUAGE, LOCATION, OPENS_PHRASE, Texts, Tokens
from ..options import TrainingOptions
from .typed_positions import typed_positions

# Where a match is from. BORROWED is the text or description using words that the lexicon knows as a location.
OWN_FIELD, BORROWED, GAZETTEER = range(3)
CLOSES_PHRASE = 32  # A further bit of style.
_MOST_EXTRA_MATCHES = 128  # In one post.

# Columns of a match.
SOURCE, ROW, FIELD, START, END, STYLE, FIELD_LENGTH, OWN_ROW = range(8)


class Matches(NamedTuple):
    """A row of matches per post. OWN_ROW is the lexicon's row for the same words in their own field, or -1."""

    offsets: Array
    columns: Array
    known: Array  # For each post, how many of its own n-grams the lexicon has.
    typed: Array  # (posts, 2): a position typed into the profile, or NaN
    ngrams: Ngrams  # All of each post's own. START and END point into their characters.


def gate_ngrams(tokens: Tokens, options: TrainingOptions) -> Ngrams:
    return find_ngrams(tokens, options.ngram_length, whole_location=True)


def find_matches(texts: Texts, options: TrainingOptions, table: KeyTable) -> Matches:
    tokens = tokenize(texts)
    ngrams = gate_ngrams(tokens, options)
    posts = len(ngrams.offsets) - 1
    room = len(ngrams.keys) + min(4 * len(tokens.keys), posts * _MOST_EXTRA_MATCHES)
    matches = Matches(
        np.zeros(posts + 1, np.int64),
        np.empty((room, 8), np.int32),
        np.zeros(posts, np.int64),
        typed_positions(texts),
        ngrams,
    )
    _find_matches(
        tokens,
        ngrams,
        table.find(ngrams.keys),
        table,
        shipped_places().names.table,
        shipped_places().names.offsets,
        matches,
    )
    return matches


@kernel
def _find_matches(
    tokens: Tokens, ngrams: Ngrams, rows: Array, table: KeyTable, names: KeyTable, meanings: Array, matches: Matches
) -> None:
    _, token_rows, starts, ends, styles, token_keys = tokens
    (keys, slots), (name_keys, name_slots), (offsets, columns, known) = table, names, matches[:3]
    count = 0
    for post in range(len(known)):
        for at in range(ngrams.offsets[post], ngrams.offsets[post + 1]):
            if rows[at] >= 0:
                row = post * FIELD_COUNT + ngrams.fields[at]
                columns[count, SOURCE], columns[count, STYLE] = OWN_FIELD, 0
                columns[count, ROW] = columns[count, OWN_ROW] = rows[at]
                columns[count, FIELD] = ngrams.fields[at]
                columns[count, START], columns[count, END] = ngrams.starts[at], ngrams.ends[at]
                columns[count, FIELD_LENGTH] = ends[token_rows[row + 1] - 1] - starts[token_rows[row]]
                count += 1
        known[post], first_extra = count - offsets[post], count
        # The profile comes first, so that a long text cannot crowd it out.
        for field in range(FIELD_COUNT - 1, -1, -1):
            row_start, row_end = token_rows[post * FIELD_COUNT + field], token_rows[post * FIELD_COUNT + field + 1]
            covered = -1  # Within a longer name, as "York" in "New York", a name means nothing.
            for first in range(row_start, row_end):
                key, own_key = np.uint64(LANGUAGE if field == LANGUAGE else LOCATION), np.uint64(field)
                borrowed, borrowed_last, borrowed_key = -1, 0, own_key  # The longest of each source.
                name, name_last, name_key = -1, 0, own_key
                for last in range(first, min(row_end, first + LONGEST_NAME_TOKENS)):
                    key, own_key = extend_key(key, token_keys[last]), extend_key(own_key, token_keys[last])
                    row = slots[find_slot(keys, slots, key)] if field < LOCATION and last < first + 3 else -1
                    if row >= 0:
                        borrowed, borrowed_last, borrowed_key = row, last, own_key
                    name_row = name_slots[find_slot(name_keys, name_slots, key)]
                    if name_row >= 0 and meanings[name_row + 1] > meanings[name_row] and last > covered:
                        name, name_last, name_key = name_row, last, own_key
                    if row < 0 and name_row < 0:
                        break
                covered = name_last if name >= 0 else covered
                for source in (BORROWED, GAZETTEER):
                    row, last = (borrowed, borrowed_last) if source == BORROWED else (name, name_last)
                    is_new = row >= 0 and count < first_extra + _MOST_EXTRA_MATCHES
                    for other in range(first_extra, count if is_new else 0):
                        is_same = columns[other, ROW] == row and columns[other, SOURCE] == source
                        is_new &= not (is_same and columns[other, FIELD] == field)
                    if is_new:
                        closes = last + 1 == row_end or styles[last + 1] & OPENS_PHRASE != 0
                        own_key = borrowed_key if source == BORROWED else name_key
                        columns[count, SOURCE], columns[count, ROW], columns[count, FIELD] = source, row, field
                        columns[count, START], columns[count, END] = starts[first], ends[last]
                        columns[count, STYLE] = styles[first] | (CLOSES_PHRASE if closes else 0)
                        columns[count, FIELD_LENGTH] = ends[row_end - 1] - starts[row_start]
                        columns[count, OWN_ROW] = slots[find_slot(keys, slots, own_key)]
                        count += 1
        offsets[post + 1] = count
