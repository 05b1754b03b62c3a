"""Weighs every way to cover a field with chains and mere words, by the forward-backward algorithm."""

from typing import NamedTuple

import numpy as np

from ...compiled import exact_routine, routine
from ...ragged import Array
from ...text.tokens import ONE_CHARACTER, OPENS_PHRASE
from .mentions import MOST_TOKENS
from .weights import Weights


class Lattice(NamedTuple):
    """Working space, indexed by the boundaries between tokens. All are odds against every token being a mere word."""

    places: Array  # (start, end): of all the chains that span it
    no_places: Array  # (start, end)
    wordy_before: Array  # Of the parses up to here that have no place
    placed_before: Array  # Of those that have one
    after: Array  # Of the parses from here on, once there has been a place

    @staticmethod
    def with_room() -> "Lattice":
        boundaries = MOST_TOKENS + 1
        return Lattice(*np.empty((2, boundaries, boundaries)), *np.empty((3, boundaries)))


@routine
def _fit_of_ends(styles: Array, start: int, end: int, weights: Weights) -> float:
    """A place mostly fills a phrase, from one mark of punctuation to the next."""
    fit = 1.0
    if start > 0:
        if styles[start] & OPENS_PHRASE:
            fit = weights.after_phrase
        else:
            fit = weights.within_characters if styles[start] & ONE_CHARACTER else weights.after_word
    if end < len(styles) and not styles[end] & OPENS_PHRASE:
        fit *= weights.within_characters if styles[end] & ONE_CHARACTER else weights.before_word
    return fit


@exact_routine
def weigh_chains(
    styles: Array, mentions: Array, chains: Array, further_place: float, weights: Weights, lattice: Lattice
) -> None:
    """Turn each chain's odds into the probability that it gives the author's place.

    `styles` is that of each token of the field. `further_place` is the factor for each place after the first. Where a
    field holds several places, they share the probability that it holds any.
    """
    count = len(styles)
    places, no_places, wordy_before, placed_before, after = lattice
    for start in range(count):
        for end in range(start + 1, count + 1):
            places[start, end], no_places[start, end] = 0.0, 1.0 if end == start + 1 else 0.0
    for at in range(len(mentions)):
        no_places[mentions[at]["start"], mentions[at]["end"]] = mentions[at]["odds_of_no_place"]
    for at in range(len(chains)):
        chain = chains[at]
        chain["odds"] *= _fit_of_ends(styles, chain["start"], chain["end"], weights)
        places[chain["start"], chain["end"]] += chain["odds"]

    wordy_before[0], placed_before[0], after[count] = 1.0, 0.0, 1.0
    for end in range(1, count + 1):
        wordy_before[end] = placed_before[end] = 0.0
        for start in range(end):
            wordy_before[end] += wordy_before[start] * no_places[start, end]
            placed_before[end] += placed_before[start] * (no_places[start, end] + further_place * places[start, end])
            placed_before[end] += wordy_before[start] * places[start, end]
    for start in range(count - 1, -1, -1):
        after[start] = 0.0
        for end in range(start + 1, count + 1):
            after[start] += (no_places[start, end] + further_place * places[start, end]) * after[end]

    total = 0.0
    for at in range(len(chains)):
        chain = chains[at]
        before = wordy_before[chain["start"]] + further_place * placed_before[chain["start"]]
        chain["odds"] *= before * after[chain["end"]]
        total += chain["odds"]
    any_place = placed_before[count] / (placed_before[count] + wordy_before[count])
    for at in range(len(chains)):
        chains[at]["odds"] *= any_place / total
