"""From the location fields of a batch to the few places that each may mean."""

from typing import NamedTuple

import numpy as np

from ...compiled import exact_routine, kernel, routine
from ...ragged import Array, offsets_from_lengths
from ...text.tokens import FIELD_COUNT, Texts, Tokens
from ..phrase_table import POSITION, Metros, PhraseTable
from ..places import Places
from .chains import CHAIN, MOST_CHAINS, find_chains
from .mentions import MENTION, MOST_MENTIONS, MOST_TOKENS, find_mentions
from .parses import Lattice, weigh_chains
from .positions import typed_position
from .weights import WEIGHTS, Weights

MOST_READINGS = 8
_LEAST_PROBABILITY = 0.004
_MOST_PROBABILITY = 0.9999  # So that a row stays under 1 in float32.
_POSITION_PROBABILITY = 0.99
_POSITION_COVARIANCE = (0.004, 0.0, 0.003)
_LEAST_DIGITS_OF_POSITION = 3
_ZERO, _NINE = ord("0"), ord("9")
_FIRST_ARROW, _LAST_ARROW = 0x2190, 0x27BF  # With them, the bullets, stars and aeroplanes
_LIST_MARKS = tuple(map(ord, "|/\\&+;~>•·・、｜／"))

_CHOICE = np.dtype([("place", "i4"), ("chain", "i4"), ("probability", "f4")])
_FOUND = np.dtype([("place", "i4"), ("named", "i4"), ("probability", "f4"), ("span", "i4", 2), ("qualified", "?")])


class Readings(NamedTuple):
    """A row of at most MOST_READINGS per post, likeliest first.

    A country or subdivision is several readings: the whole, and its largest metropolitan areas. All of them have its
    kind, population and span.
    """

    offsets: Array
    probabilities: Array  # That the words mean it. The rest of a row's 1 is the chance that they mean no place.
    shapes: Array  # (readings, 5): lon, lat, var_lon, cov and var_lat of its people, in degrees
    nodes: Array  # The finest node of the tree that it lies wholly within, or -1
    kinds: Array
    log_populations: Array
    qualified: Array  # Whether another part of the phrase confirmed it
    starts: Array  # Its words are tokens.chars[start:end].
    ends: Array
    shares_read: Array  # For each post: the share of the field's letters that its first reading accounts for


class _Room(NamedTuple):
    """Working space for one field."""

    chances: Array
    mentions: Array
    chains: Array
    lattice: Lattice
    choices: Array


class _Output(NamedTuple):
    """By post."""

    found: Array  # (posts, MOST_READINGS) of _FOUND
    counts: Array
    shares_read: Array
    has_digits: Array  # Enough for a position


def read_locations(texts: Texts, tokens: Tokens, field: int, places: Places, weights: Weights = WEIGHTS) -> Readings:
    """Read one field of every post. `tokens` is the folding tokenizer's for `texts`."""
    rows = np.arange(field, len(texts.offsets) - 1, FIELD_COUNT)
    posts, table = len(rows), places.phrases
    room = _Room(
        np.empty(MOST_TOKENS),
        np.empty(MOST_MENTIONS, MENTION),
        np.empty(MOST_CHAINS + 1, CHAIN),
        Lattice.with_room(),
        np.empty(MOST_CHAINS + MOST_READINGS, _CHOICE),
    )
    output = _Output(
        np.empty((posts, MOST_READINGS), _FOUND),
        np.zeros(posts, np.int64),
        np.zeros(posts, np.float32),
        np.zeros(posts, np.bool_),
    )
    _read_fields(texts, tokens, rows, table, weights, room, output)

    # A typed position takes the place of whatever names stand with it.
    positions = _typed_positions(texts, rows, np.flatnonzero(output.has_digits))
    typed = np.fromiter(positions, np.int64, len(positions))
    output.counts[typed], output.shares_read[typed] = 1, 1.0
    output.found[typed, 0] = (0, 0, _POSITION_PROBABILITY, (0, 0), False)

    found = output.found[np.arange(MOST_READINGS) < output.counts[:, None]]
    parts, named = table.places.take(found["place"]), table.places.take(found["named"])
    columns = (
        *(found["probability"], parts["shape"], parts["node"], named["kind"], named["log_population"]),
        *(found["qualified"], found["span"][:, 0], found["span"][:, 1], output.shares_read),
    )
    readings = Readings(offsets_from_lengths(output.counts), *(column.copy() for column in columns))
    if positions:
        at = readings.offsets[typed]
        readings.shapes[at, :2], readings.shapes[at, 2:] = list(positions.values()), _POSITION_COVARIANCE
        readings.nodes[at], readings.kinds[at], readings.log_populations[at] = -1, POSITION, 0
        readings.starts[at] = tokens.starts[tokens.offsets[rows[typed]]]
        readings.ends[at] = tokens.ends[tokens.offsets[rows[typed] + 1] - 1]
    return readings


def _typed_positions(texts: Texts, rows: Array, posts: Array) -> dict[int, tuple[float, float]]:
    """Lon and lat, for those of these posts that have typed them."""
    positions = {}
    for post, row in zip(posts.tolist(), rows[posts].tolist(), strict=True):
        chars = texts.chars[texts.offsets[row] : texts.offsets[row + 1]]
        if position := typed_position(chars.tobytes().decode("utf-32-le", "replace")):
            positions[post] = position
    return positions


@routine
def _has_list_mark(chars: Array) -> bool:
    found = False
    for at in range(len(chars)):
        found |= _FIRST_ARROW <= chars[at] <= _LAST_ARROW
        for mark in _LIST_MARKS:
            found |= chars[at] == mark
    return found


@routine
def _count_letters_and_digits(tokens: Tokens, first: int, end: int) -> tuple[int, int]:
    letters = digits = 0
    for token in range(first, end):
        length = int(tokens.ends[token] - tokens.starts[token])
        if _ZERO <= tokens.chars[tokens.starts[token]] <= _NINE:
            digits += length
        else:
            letters += length
    return letters, digits


@exact_routine
def _sort(choices: Array) -> None:
    """Likeliest first, by insertion: there are few."""
    for end in range(1, len(choices)):
        place, chain, probability = choices[end]["place"], choices[end]["chain"], choices[end]["probability"]
        at = end
        while at > 0 and choices[at - 1]["probability"] < probability:
            choices[at] = choices[at - 1]
            at -= 1
        choices[at]["place"], choices[at]["chain"], choices[at]["probability"] = place, chain, probability


@exact_routine
def _choose_places(chains: Array, choices: Array) -> int:
    """Write the likeliest places, each with the sum of its chains and the best of them. Return how many."""
    count = 0
    for index in range(len(chains)):
        chain = chains[index]
        if chain["odds"] < _LEAST_PROBABILITY / 4:
            continue
        at = 0
        while at < count and choices[at]["place"] != chain["place"]:
            at += 1
        choice = choices[at]
        if at == count:
            choice["place"], choice["chain"], choice["probability"] = chain["place"], index, 0.0
            count += 1
        if chain["odds"] > chains[choice["chain"]]["odds"]:
            choice["chain"] = index
        choice["probability"] += chain["odds"] * _MOST_PROBABILITY
    _sort(choices[:count])
    while count > MOST_READINGS or (count > 0 and choices[count - 1]["probability"] < _LEAST_PROBABILITY):
        count -= 1
    return count


@exact_routine
def _add_metros(choices: Array, count: int, metros: Metros) -> int:
    """While there is room, give metropolitan areas their share of the chosen regions. Return the new count."""
    for at in range(count):
        whole = choices[at]
        probability = whole["probability"]
        for metro in range(metros.offsets[whole["place"]], metros.offsets[whole["place"] + 1]):
            share = probability * metros.shares[metro]
            if count < MOST_READINGS and share >= _LEAST_PROBABILITY:
                part = choices[count]
                part["place"], part["chain"], part["probability"] = metros.places[metro], whole["chain"], share
                whole["probability"] -= share
                count += 1
    _sort(choices[:count])
    return count


@kernel
def _read_fields(
    texts: Texts, tokens: Tokens, rows: Array, table: PhraseTable, weights: Weights, room: _Room, output: _Output
) -> None:
    """Fill `output` for the given row of each post."""
    for post in range(len(rows)):
        row = rows[post]
        first, end = tokens.offsets[row], tokens.offsets[row + 1]
        letters, digits = _count_letters_and_digits(tokens, first, end)
        output.has_digits[post] = digits >= _LEAST_DIGITS_OF_POSITION
        length = min(end - first, MOST_TOKENS)
        mentions = room.mentions[: find_mentions(tokens, first, length, table, weights, room.chances, room.mentions)]
        if len(mentions) == 0:
            continue
        chains = room.chains[: find_chains(mentions, table, weights, room.chains)]
        is_list = _has_list_mark(texts.chars[texts.offsets[row] : texts.offsets[row + 1]])
        further_place = weights.further_place_in_list if is_list else weights.further_place
        weigh_chains(tokens.styles[first : first + length], mentions, chains, further_place, weights, room.lattice)
        output.counts[post] = _add_metros(room.choices, _choose_places(chains, room.choices), table.metros)
        for at in range(output.counts[post]):
            choice, found = room.choices[at], output.found[post, at]
            chain = chains[choice["chain"]]
            found["place"], found["named"], found["probability"] = (
                choice["place"],
                chain["place"],
                choice["probability"],
            )
            found["span"][0] = tokens.starts[first + chain["start"]]
            found["span"][1] = tokens.ends[first + chain["end"] - 1]
            found["qualified"] = chain["is_confirmed"]
            if at == 0:
                output.shares_read[post] = chain["letters"] / max(letters, chain["letters"])
