"""Reads a profile's location as a phrase, in which one part selects among the meanings of another.

A field is taken to be a row of places and mere words. `mentions` finds the runs of tokens that are names, `chains`
joins each meaning to the names around it that confirm it, and `parses` weighs every way to cover the field with chains
and words. docs/profiles.md has the rules as a user sees them.
"""

from ..phrase_table import AREA, COUNTRY, COUNTY, POSITION, SUBDIVISION, TOWN
from .reading import MOST_READINGS, Readings, read_locations

__all__ = [
    "AREA",
    "COUNTRY",
    "COUNTY",
    "MOST_READINGS",
    "POSITION",
    "SUBDIVISION",
    "TOWN",
    "Readings",
    "read_locations",
]
