"""Joins each meaning of a name to the names around it that confirm it, as "TX" does for the Victoria in Texas."""

import math
from typing import Any

import numpy as np

from ...compiled import exact_routine, prefetch, routine
from ...ragged import Array
from ..phrase_table import AREA, COUNTY, FORMS, TOWN, PhraseTable
from .weights import ALONE, CONFIRMED, CONFIRMING, LATER, Weights

MOST_CHAINS = 512
_MOST_UNCONFIRMED_MEANINGS = 12  # Any meaning at all can be confirmed.
_MOST_CONFIRMING_MEANINGS = 64
_MOST_NEARBY_MEANINGS = 4  # Only so many are tried by distance.
_MOST_LINKS = 3  # On each side
_LONGEST_GAP_TOKENS = 4
# A place is about another within so many of its standard deviations, each widened by a margin in degrees.
_NEARBY_DEVIATIONS = 3.0
_NEARBY_MARGIN_DEG = 0.08
_CODE, _RARE_CODE = FORMS.index("code"), FORMS.index("rare_code")

CHAIN = np.dtype(
    [
        ("place", "i8"),
        ("start", "i8"),  # Tokens, counted from the field's first
        ("end", "i8"),
        ("letters", "i8"),  # In its names, without the gaps
        ("odds", "f8"),  # Against its tokens being mere words
        ("is_confirmed", "?"),
    ],
    align=True,
)


@routine
def _fit_of_spelling(mention: Any, meaning: Any, part: int, weights: Weights) -> float:
    """How likely the place is to be written like this, when it plays this part."""
    form, tokens = meaning["form"], mention["end"] - mention["start"]
    fit = weights.forms[form, part]
    if tokens < meaning["tokens"] and mention["letters"] > meaning["tokens"]:
        fit *= weights.joined
    elif meaning["most_tokens"] < tokens < mention["letters"]:  # Single letters, as in "N.C.", are no split.
        fit *= weights.split
    if mention["is_lower_case"] and (form == _CODE or form >= _RARE_CODE):
        fit *= weights.lower_case_code
    return fit


@routine
def _is_about(place: Any, other: Any) -> bool:
    """Whether a place lies among the people of another, which is larger."""
    if place["log_population"] >= other["log_population"]:
        return False
    shape = other["shape"]
    x, y = (place["shape"][0] - shape[0] + 540) % 360 - 180, place["shape"][1] - shape[1]
    var_x, cov, var_y = shape[2] + _NEARBY_MARGIN_DEG**2, shape[3], shape[4] + _NEARBY_MARGIN_DEG**2
    return x * x * var_y - 2 * x * y * cov + y * y * var_x < _NEARBY_DEVIATIONS**2 * (var_x * var_y - cov**2)


@routine
def _fit_as_confirmation(mention: Any, place: int, table: PhraseTable, weights: Weights) -> float:
    """How likely an author in this place is to add this name. It is zero if no meaning lies around the place."""
    row, best = table.places[place], 0.0
    within, first = row["within"], mention["first_meaning"]
    for at in range(first, min(mention["end_meaning"], first + _MOST_CONFIRMING_MEANINGS)):
        meaning = table.meanings[at]
        other, fit = meaning["place"], 0.0
        if other == within[0] or other == within[1] or other == within[2]:
            fit = weights.confirming[table.places[other]["kind"]]
        elif other == place:
            fit = weights.repeated
        elif at < first + _MOST_NEARBY_MEANINGS:
            around = table.places[other]
            kind, country = around["kind"], around["within"][2]
            is_loose = kind == AREA or (kind <= COUNTY and row["kind"] == TOWN)
            if is_loose and (country < 0 or country == within[2]) and _is_about(row, around):
                is_over_border = kind == COUNTY or (kind == TOWN and around["within"][1] != within[1])
                fit = weights.confirming[kind] * (weights.nearby if is_over_border else 1.0)
        if fit > 0:
            best = max(best, fit * _fit_of_spelling(mention, meaning, CONFIRMING, weights))
    return best


@routine
def _extend(chain: Any, is_leftwards: bool, mentions: Array, table: PhraseTable, weights: Weights) -> bool:
    """Add to the chain the nearest mention on one side that confirms its place, and say whether there was one."""
    best, best_odds, best_gap = -1, 0.0, _LONGEST_GAP_TOKENS
    for at in range(len(mentions)):
        mention = mentions[at]
        gap = chain["start"] - mention["end"] if is_leftwards else mention["start"] - chain["end"]
        if 0 <= gap <= best_gap:
            odds = _fit_as_confirmation(mention, chain["place"], table, weights) * mention["surprise"]
            odds *= weights.gap if gap else 1.0
            odds *= weights.earlier if is_leftwards and not mention["is_unspaced"] else 1.0
            if odds > best_odds:
                best, best_odds, best_gap = at, odds, gap
    if best < 0:
        return False
    chain["start"], chain["end"] = (
        min(chain["start"], mentions[best]["start"]),
        max(chain["end"], mentions[best]["end"]),
    )
    chain["letters"] += mentions[best]["letters"]
    chain["odds"] *= best_odds
    return True


@routine
def _begin(draft: Any, mention: Any, place: int, table: PhraseTable, weights: Weights) -> None:
    row = table.places[place]
    draft["place"], draft["letters"] = place, mention["letters"]
    draft["start"], draft["end"] = mention["start"], mention["end"]
    draft["odds"] = row["prior"] * weights.named[row["kind"]] * mention["surprise"]


@routine
def _add_unknown_place(draft: Any, kind: int, inner: Any, weights: Weights) -> None:
    """Take the inner name for a place within the chain's that the table lacks. A common name is the likelier to be."""
    chance = weights.unknown_district if inner["is_unspaced"] else weights.unknown_namesake[kind]
    draft["odds"] *= chance * math.sqrt(inner["end_meaning"] - inner["first_meaning"]) * inner["surprise"]
    draft["start"], draft["end"] = min(draft["start"], inner["start"]), max(draft["end"], inner["end"])


@routine
def _keep(draft: Any, factor: float, is_confirmed: bool, chain: Any) -> None:
    chain["place"], chain["letters"] = draft["place"], draft["letters"]
    chain["start"], chain["end"] = draft["start"], draft["end"]
    chain["odds"], chain["is_confirmed"] = draft["odds"] * factor, is_confirmed


@routine
def _add_links(draft: Any, fit: float, mentions: Array, table: PhraseTable, weights: Weights, chains: Array) -> int:
    """Extend the draft rightwards and then leftwards, write a chain for each link, and return how many."""
    count = 0
    for side in range(2):
        most = count + _MOST_LINKS
        while count < most and _extend(draft, side == 1, mentions, table, weights):
            _keep(draft, fit, True, chains[count])
            count += 1
    return count


@exact_routine
def find_chains(mentions: Array, table: PhraseTable, weights: Weights, chains: Array) -> int:
    """Write a CHAIN for each likely meaning alone, and another each time that a name confirms it. Return the count.

    `chains` is (MOST_CHAINS + 1,): the last is working space.
    """
    count, draft = 0, chains[MOST_CHAINS]
    for index in range(len(mentions)):
        mention = mentions[index]
        first, end = mention["first_meaning"], mention["end_meaning"]
        if len(mentions) == 1:
            end = min(end, first + _MOST_UNCONFIRMED_MEANINGS)
        for at in range(first, end):
            prefetch(table.places, table.meanings[at]["place"])
        leader = -1  # The longest chain of the likeliest meaning that is confirmed so far.
        for at in range(first, end):
            if count + 2 * (1 + 2 * _MOST_LINKS) > MOST_CHAINS:
                return count
            meaning = table.meanings[at]
            alone = _fit_of_spelling(mention, meaning, LATER if mention["is_set_off"] else ALONE, weights)
            confirmed = _fit_of_spelling(mention, meaning, CONFIRMED, weights)
            if mention["inner"] >= 0 and at < first + _MOST_NEARBY_MEANINGS:
                _begin(draft, mention, meaning["place"], table, weights)
                _add_unknown_place(draft, table.places[meaning["place"]]["kind"], mentions[mention["inner"]], weights)
                _keep(draft, alone, False, chains[count])
                count += 1 + _add_links(draft, confirmed, mentions, table, weights, chains[count + 1 :])
            _begin(draft, mention, meaning["place"], table, weights)
            if at < first + _MOST_UNCONFIRMED_MEANINGS:
                _keep(draft, alone, False, chains[count])
                count += 1
            links = _add_links(draft, confirmed, mentions, table, weights, chains[count:])
            if links and (leader < 0 or draft["odds"] * confirmed > chains[leader]["odds"]):
                leader = count + links - 1
            elif links:
                for link in range(count, count + links):
                    chains[link]["odds"] *= weights.lesser_namesake
            count += links
    return count
