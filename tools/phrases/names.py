"""Lists every name that the sources have for each place, with its form."""

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from functools import cache

from babel import Locale, localedata
from babel.core import get_global
from babel.languages import get_official_languages
from fontTools.unicodedata import script

from geoloc.places.homes import fold
from geoloc.places.phrase_table import COUNTRY, COUNTY, SUBDIVISION
from geoloc.places.tree import Tree

from .gazetteer import Gazetteer, Place
from .sources import Sources
from .spellings import clippings, parts, shortenings, stem, without_unspaced_kind

Name = tuple[str, str]  # The name, and its form.

ALL_ALIASES_POPULATION = 15_000  # A smaller town keeps only those in its country's scripts.
LATIN_ALIASES_POPULATION = 2_000
WELL_KNOWN_POPULATION = 200_000
CLIPPED_POPULATION = 100_000
COUNTRIES_WRITING_CODES = {"US", "CA", "AU", "BR"}
COUNTRIES_OF_STATES = {"US", "NG", "IN", "MX", "BR", "AU", "VE", "MY", "SD", "SS"}
MAJOR_LANGUAGES = {
    language
    for group in (
        "en es pt fr de it nl sv da no nb fi pl cs hu ro el tr ru uk bg sr hr ca",
        "ar fa he ur hi bn ta th vi id ms fil ja ko zh zh_Hant zh_TW sw",
    )
    for language in group.split()
}
_SCRIPTS_OF_SYSTEM = {"Jpan": {"Hani"}, "Hans": {"Hani"}, "Hant": {"Hani"}, "Kore": {"Hang"}}
_METRO_NAMES = {"en": ("Greater {}", "Metro {}", "{} Metro", "{} Area"), "es": ("Gran {}",), "pt": ("Grande {}",)}
_LEAST_LIKENESS = 0.8


@cache
def languages_of(country: str) -> tuple[str, ...]:
    return tuple(tag.partition("_")[0] for tag in get_official_languages(country, regional=True, de_facto=True))


@cache
def _scripts_of(country: str) -> set[str]:
    tags = [get_global("likely_subtags").get(language, "") for language in languages_of(country)]
    systems = [tag.split("_")[1] for tag in tags if tag]
    return {each for system in systems for each in _SCRIPTS_OF_SYSTEM.get(system, {system})}


def _form_in(language: str, country: str) -> str:
    if language.partition("_")[0] in ("en", *languages_of(country)):
        return "local"
    return "translated" if language in MAJOR_LANGUAGES else "alias"


def names_of(index: int, gazetteer: Gazetteer, sources: Sources) -> Iterator[Name]:
    place = gazetteer.places[index]
    if index < len(gazetteer.rows):
        yield from _town_names(place, gazetteer.rows[index]["alternatenames"], sources)
    elif place.kind == COUNTY:
        yield from _county_names(place)
    elif place.kind == SUBDIVISION:
        yield from _subdivision_names(place, gazetteer.tree, sources)
    elif place.kind == COUNTRY:
        yield from _country_names(place, gazetteer.countries[place.code], sources)


def _town_names(town: Place, aliases: list[str], sources: Sources) -> Iterator[Name]:
    yield town.name, "name"
    if not (town.country == "US" and town.name.endswith(" City")):  # Nobody calls Kansas City "Kansas".
        yield from ((name, "shortened") for name in shortenings(town.name))
    if town.population >= WELL_KNOWN_POPULATION:
        patterns = [pattern for language in languages_of(town.country) for pattern in _METRO_NAMES.get(language, ())]
        yield from ((pattern.format(town.name), "shortened") for pattern in patterns)
    for language, name in sources.translations.get(town.code, {}).items():
        form = _form_in(language, town.country)
        form = "alias" if form == "translated" and town.population < WELL_KNOWN_POPULATION else form
        yield from ((each, form) for each in (name, without_unspaced_kind(name)))
    for alias in filter(None, aliases):
        if form := _form_of_alias(alias, town):
            yield from ((each, form) for each in (alias, without_unspaced_kind(alias)))


def _form_of_alias(alias: str, town: Place) -> str | None:
    if alias.isascii() and alias.islower():  # A machine's transliteration, which nobody writes.
        return None
    if alias.isascii() and alias.isupper():
        return "rare_code" if town.population >= ALL_ALIASES_POPULATION else None
    scripts = {script(alias[0]), script(alias[-1])}
    if "Latn" not in scripts:
        if scripts & _scripts_of(town.country):
            return "local"
        if town.population >= WELL_KNOWN_POPULATION:
            return "translated"
        return "alias" if town.population >= ALL_ALIASES_POPULATION else None
    if town.population < LATIN_ALIASES_POPULATION:
        return None
    return "shortened" if f" {fold(alias)} " in f" {fold(town.name)} " else "alias"


def _county_names(county: Place) -> Iterator[Name]:
    yield county.name, "name"
    short = stem(county.name)
    yield short, "stem" if county.country == "US" else "local"
    if county.country in ("IE", "GB"):
        yield from ((name, "shortened") for name in (f"County {short}", f"{short} County"))
    elif county.country == "US" and " of " not in county.name:
        yield from ((name, "stem") for name in (f"{short} County", f"County of {short}"))
        yield f"{short} Co", "rare_code"  # A form that seldom stands alone, since "Erie, CO" is spelled the same.
    elif county.country in ("IN", "PK", "BD", "LK", "NP", "UG"):
        yield f"{short} District", "shortened"
    if (letters := re.split(r"[.-]", county.code)[-1]).isalpha() and len(letters) > 1:
        yield letters, "rare_code"


def _subdivision_names(region: Place, tree: Tree, sources: Sources) -> Iterator[Name]:
    iso_code = tree.code(region.node) if region.node >= 0 else ""
    names = [(region.name, "name"), *((name, "local") for name in parts(sources.iso_names.get(iso_code, "")))]
    codes = [iso_code[3:], region.code[3:]]
    listed = sources.listed_regions.get(region.code, {})
    known_as = [name for name, _ in names]
    for by_language in (listed.get("names", {}), sources.translations.get(region.code, {})):
        # GeoNames gives old codes to new regions, so these older lists must agree on what it is called.
        if _are_alike(known_as, list(filter(None, by_language.values()))):
            for language, name in by_language.items():
                form = "local" if language == "geonames" else _form_in(language, region.country)
                names += [(each, form) for each in parts(name or "")]
            codes += [listed["iso"]] if by_language is listed.get("names") else []
    for name, form in names:
        yield name, form
        yield stem(name), "local" if form == "name" else form
    short = stem(region.name)
    kinds = ["{} State", "State of {}"] if region.country in COUNTRIES_OF_STATES else ["{} Province", "{} Region"]
    kinds += ["Estado de {}", "Provincia de {}"] if {"es", "pt"} & {*languages_of(region.country)[:1]} else []
    yield from ((kind.format(short), "shortened") for kind in kinds)
    form = "code" if region.country in COUNTRIES_WRITING_CODES else "rare_code"
    yield from ((code, form) for code in codes if code and code.isalpha() and len(code) > 1)
    if region.population >= CLIPPED_POPULATION:
        yield from ((clipped, "clipped") for name in known_as for clipped in clippings(stem(name)))


def _are_alike(names: list[str], others: list[str]) -> bool:
    pairs = ((fold(stem(name)), fold(stem(other))) for name in names for other in others)
    return any(SequenceMatcher(None, *pair).ratio() >= _LEAST_LIKENESS for pair in pairs)


def _country_names(country: Place, row: dict, sources: Sources) -> Iterator[Name]:
    yield country.name, "name"
    yield f"The {country.name}", "shortened"
    yield from ((name, "shortened") for name in sources.official_names.get(country.code, ()))
    yield "".join(chr(0x1F1E6 + ord(letter) - ord("A")) for letter in country.code), "flag"
    yield from ((code, "rare_code") for code in (country.code, row["iso3"]))
    yield from ((f"Republic of {article}{country.name}", "shortened") for article in ("", "the "))
    for language, name in [*territory_names(country.code), *sources.translations.get(country.code, {}).items()]:
        if not (name.isascii() and name.isupper()):
            yield name, _form_in(language, country.code)


def territory_names(code: str) -> list[tuple[str, str]]:
    """Each language and its name, from Unicode's CLDR, for a country or for a region of the UN's M49 standard."""
    return [(language, names[code]) for language, names in _territories().items() if code in names]


@cache
def _territories() -> dict[str, dict[str, str]]:
    official = {language for country in get_global("territory_languages") for language in languages_of(country)}
    languages = sorted(filter(localedata.exists, official | MAJOR_LANGUAGES))
    return {language: dict(Locale.parse(language).territories) for language in languages}
