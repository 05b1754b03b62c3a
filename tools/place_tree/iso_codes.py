"""Finds the ISO 3166-2 code of each first-level division of GeoNames."""

import re
import unicodedata
from collections import defaultdict
from difflib import SequenceMatcher

from .sources import Sources

_KIND_WORDS = re.compile(
    r"\b(province|provincia|region|regional|district|state|county|department|departamento|governorate|oblast|oblysy"
    r"|municipality|parish|prefecture|division|republic|respublika|autonomous|canton|city|of|the|de|del|du|al|el|island"
    r"|islands|atoll|rayon|krai|kray|voivodeship|sheng|shi|special|capital|territory|wilayat|muhafazat|novads|kraj)\b"
)
_LEAST_LIKENESS = 0.8
_LEAST_LIKENESS_OF_LISTED = 0.5
# Divisions whose names in the two lists have too little in common.
_BY_NAME = {
    "BH-17": "Northern",
    "CD-KE": "East Kasai",
    "CN-GX": "Guangxi",
    "CN-NM": "Inner Mongolia",
    "CN-NX": "Ningxia",
    "CN-XJ": "Xinjiang",
    "CN-XZ": "Tibet",
    "CZ-10": "Prague",
    "CZ-20": "Central Bohemia",
    "CZ-31": "South Bohemian Region",
    "CZ-32": "Plzeň Region",
    "CZ-41": "Carlsbad Region",
    "CZ-42": "Ústí nad Labem Region",
    "CZ-52": "Hradec Králové Region",
    "CZ-64": "South Moravian",
    "CZ-80": "Moravian-Silesian Region",
    "EE-79": "Tartu",
    "ES-IB": "Balearic Islands",
    "FR-20R": "Corsica",
    "ID-PB": "West Papua",
    "IR-03": "East Azerbaijan",
    "IR-04": "West Azerbaijan",
    "IR-09": "Razavi Khorasan",
    "IR-10": "Isfahan",
    "IR-12": "Kurdistan Province",
    "IR-28": "North Khorasan",
    "KZ-10": "Abai Region",
    "KZ-23": "Atyrau Oblisi",
    "KZ-27": "West Kazakhstan",
    "KZ-35": "Karaganda",
    "KZ-59": "North Kazakhstan",
    "KZ-63": "East Kazakhstan",
    "NP-P4": "Gandaki Pradesh",
    "NP-P6": "Karnali Pradesh",
    "NP-P7": "Sudurpashchim Pradesh",
    "RU-KEM": "Kuzbass",
    "SA-02": "Mecca Region",
}
# There ISO's subdivisions are GeoNames' second level, which has their codes.
SECOND_LEVEL_COUNTRIES = ("TW",)
_RENAMED = {"TW-TPQ": "TW-NWT"}


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.lower().translate(str.maketrans("đıłøə", "diloe")))
    words = re.sub(r"[^a-z]+", " ", re.sub(r"[^ -~]|'", "", letters))
    return _KIND_WORDS.sub("", words).replace(" ", "") or words


def _likeness(name: str, others: set[str]) -> float:
    return max(SequenceMatcher(None, _plain(name), other).ratio() for other in others)


def iso_codes(sources: Sources) -> dict[str, str]:
    """From GeoNames code to ISO code, one to one. Names count for more than listed pairs, since both lists renumber."""
    names: dict[str, dict[str, set[str]]] = defaultdict(dict)
    is_nested = {}
    for row in sources.iso_subdivisions():
        if row["type"] == "Geographical unit":  # Indonesia's island groups, which share names with its provinces.
            continue
        spellings = [row["name"], *re.split(r"[\[\]/,(]", row["name"])]
        names[row["code"][:2]][row["code"]] = {_plain(spelling) for spelling in spellings if spelling.strip()}
        is_nested[row["code"]] = "parent" in row
    listed = sources.listed_iso_codes()
    pairs = []
    for division, name in sources.division_names(1).items():
        country = division[:2]
        if country in SECOND_LEVEL_COUNTRIES:
            continue
        pairs += [(9.0, division, code) for code in names[country] if _BY_NAME.get(code) == name]
        listed_code, listed_names = listed.get(division, ("", []))
        for code, spellings in names[country].items():
            likeness = _likeness(name, spellings)
            is_listed = code == listed_code and (
                _likeness(name, spellings | set(map(_plain, listed_names))) >= _LEAST_LIKENESS_OF_LISTED
            )
            if is_listed or likeness >= _LEAST_LIKENESS:
                score = max(likeness, _LEAST_LIKENESS) + 0.1 * is_listed - 0.25 * is_nested[code]
                pairs.append((score, division, code))
    for division in sources.division_names(2):
        country, _, last = division.split(".", 2)
        code = _RENAMED.get(f"{country}-{last}", f"{country}-{last}")
        if country in SECOND_LEVEL_COUNTRIES and code in names[country]:
            pairs.append((9.0, division, code))
    found: dict[str, str] = {}
    taken = set()
    for _, division, code in sorted(pairs, reverse=True):
        if division not in found and code not in taken:
            found[division] = code
            taken.add(code)
    return found
