"""The reader's tuned constants. Each is a factor in the likelihood of a way to read a field."""

from typing import NamedTuple

import numpy as np

from ...ragged import Array
from ..phrase_table import FORMS

# Columns of `Weights.forms`: the part that a name plays. LATER is alone, but after punctuation: "Smallville, KS".
ALONE, LATER, CONFIRMED, CONFIRMING = range(4)

_FORMS = {
    "name": (1.0, 1.0, 1.0, 1.0),
    "local": (1.0, 1.0, 1.0, 1.0),
    "code": (0.15, 0.5, 0.2, 1.0),
    "shortened": (0.15, 0.15, 0.1, 0.5),
    "after_country": (0.05, 0.05, 1.0, 1.0),
    "after_town": (0.06, 0.15, 0.02, 0.7),
    "flag": (0.3, 0.3, 0.1, 0.1),
    "translated": (0.05, 0.05, 0.05, 0.1),
    "stem": (0.2, 0.2, 0.1, 0.5),
    "alias": (0.005, 0.005, 0.003, 0.03),
    "rare_code": (0.002, 0.002, 0.05, 0.05),
    "clipped": (0.0001, 0.002, 0.01, 0.02),
}
assert tuple(_FORMS) == FORMS


class Weights(NamedTuple):
    """Set by judgement, then moved part of the way that `python -m tools.phrases.fit` suggests on training tweets.

    Those tweets seldom come from a small namesake of a large place, so the full way would lose such towns.
    """

    forms: Array = np.array(list(_FORMS.values()))
    # By kind: town, county, subdivision, country, area.
    named: Array = np.array([0.7, 0.7, 2.0, 1.3, 0.8])  # On a place's prior
    confirming: Array = np.array([0.03, 0.05, 0.4, 0.2, 0.03])  # That a place around the author's is added
    # The frequency of a word that the table lacks, by its letters: 1, 2, 3, 4, more.
    unknown_word: Array = np.array([1e-3, 3e-5, 2e-6, 2e-7, 2e-8])

    # Mere words.
    opening_word: float = 0.45
    following_word: float = 4.0  # Words come in set phrases, so they are likelier than their frequencies say.
    following_character: float = 7.0  # The same, in a script without spaces
    short_capitals: float = 0.02  # "OR" and "LA" are seldom the words "or" and "la".
    word_before_region: float = 8e-6  # The most that any word can have there: "Earth, Texas" is a town.
    # That a name means a place which GeoNames lacks, if it has one meaning that is known.
    unknown_namesake: Array = np.array([2e-6, 3e-6, 3e-6, 3e-7, 1e-6])  # Before a name, by its kind: "Delhi, LA"
    unknown_district: float = 1e-5  # After one, in a script without spaces: "大阪市北区"

    # How a name is written.
    joined: float = 0.05  # "NewYork"
    split: float = 0.006  # "Hat Field"
    lower_case_code: float = 0.2

    # How names confirm each other.
    nearby: float = 0.05  # The place lies near a county, or near a town of another subdivision.
    lesser_namesake: float = 0.5  # The same words fit a likelier place. People there would have said more.
    repeated: float = 0.03  # "Brasil 🇧🇷"
    earlier: float = 0.1  # "Perú - Lima". It is the usual order in scripts without spaces.
    gap: float = 0.06  # Mere words stand between the two.

    # Where a chain stands in the field.
    after_phrase: float = 0.9  # After mere words and punctuation
    after_word: float = 0.5
    before_word: float = 0.1
    within_characters: float = 0.1  # Next to other characters, on one side, in a script without spaces
    further_place: float = 0.008  # After another place
    further_place_in_list: float = 0.4  # The same, in a field with a mark such as | or /


WEIGHTS = Weights()
