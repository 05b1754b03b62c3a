"""The other ways in which people write a name."""

import re
from collections.abc import Iterator

PROFILE_CHARACTERS = 30  # Twitter cuts a location here.

_SWAPS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"\bSainte?\b", "St"),
        (r"\bSainte\b", "Ste"),
        (r"\bSt\b\.?", "Saint"),
        (r"\bSankt\b", "St"),
        (r"\bFort\b", "Ft"),
        (r"\bMount\b", "Mt"),
        (r"^Santa\b", "Sta"),
        (r"^Santo\b", "Sto"),
        (r"^Ciudad\b", "Cd"),
        (r"^Puerto\b", "Pto"),
        (r"^General\b", "Gral"),
        (r"^(N)orth |^(S)outh |^(E)ast |^(W)est ", r"\1\2\3\4 "),
        (r"\b(De|Du|La|Le|Mc|Van)(?=[A-Z])", r"\1 "),
        (r" Heights$", " Hts"),
        (r" and ", " & "),
        (r"^County ", "Co "),
        (r" область$", " обл"),
        (r"^The ", ""),
        ("ß", "ss"),
    ]
]
_KIND_WORDS = (
    "State|Province|Provincia|Província|Region|Región|Région|Regione|Prefecture|Department|Département|Departamento"
    "|Governorate|District|Distrito|County|Borough|Municipality|Municipio|Município|Parish|Oblast|Krai|Kray|Sheng|Shi"
    "|City|Estado|Changwat|Muhafazat|Voivodeship|Division|Canton|Cantón|Comuna|Rayon|Raion|Amphoe|İlçesi|Huyện|Tỉnh"
    "|Kabupaten|Kota|Provinsi|Powiat|Gemeente|Provincie|Obshtina|Kommun|Kommune|Partido|Okres|Regierungsbezirk"
    "|Landkreis|Census Area|Metropolitan|Royal|Autonomous|Republic|Emirate|Territory|Comunidad|Comunitat|län|fylke"
    "|Województwo|Wilayah|Republika|Respublika|Республика|провинция|штат|محافظة|منطقة|ولاية|استان|مقاطعة"
)
_KIND = rf"(?:{_KIND_WORDS})(?: and)?"
_LEADING_KIND = re.compile(rf"^(?:{_KIND} )+(?:(?:of|de|del|di|du|da|do|des) (?:the )?)?", re.I)
_TRAILING_KIND = re.compile(rf"(?: {_KIND})+$|-(?:shi|si|gun|gu|ku|ken|do|machi|cho)$", re.I)
_UNSPACED_KIND = re.compile(
    r"^(?:จังหวัด|อำเภอ|เทศบาลนคร|เทศบาลเมือง|เขต)|(?<=..)(?:특별자치[시도]|특별시|광역시|[시군도])$|(?<=..)[市区區町村県縣县府都省州]$"
)
_TOWN_KIND = re.compile(
    r"^(?:City of|Kota|Ciudad de|Ciudad|Thành phố|Heroica|Bandar|Al|El) (?=\w)| (?:City|Town|Township)$"
)
_DISTINCTION = re.compile(r"[ -](?:am|an der|im|in|bei|ob der|upon|on|sur|en|de|del|de la|da|do|dos|das|di|nad)[ -].*")
_PARTS = re.compile(r" ?[/(),\[\]] ?| - ")


def variants(name: str) -> set[str]:
    """The name, and the spellings that are as good."""
    found = {name, name[:PROFILE_CHARACTERS]}
    for pattern, replacement in _SWAPS:
        if pattern.search(name):
            found |= {pattern.sub(replacement, each) for each in found}
    return found


def stem(name: str) -> str:
    """Without the words for its kind: "Cebu" for "Province of Cebu", and "千葉" for "千葉県"."""
    return _UNSPACED_KIND.sub("", _TRAILING_KIND.sub("", _LEADING_KIND.sub("", name))) or name


def without_unspaced_kind(name: str) -> str:
    return _UNSPACED_KIND.sub("", name)


def parts(name: str) -> list[str]:
    """Both of "Biel/Bienne", and the first of "Halle (Saale)"."""
    found = [part for part in _PARTS.split(name) if part]
    return found if "/" in name or "[" in name else found[:1]


def shortenings(town_name: str) -> set[str]:
    """As "Frankfurt" is of "Frankfurt am Main"."""
    return {*parts(town_name), _TOWN_KIND.sub("", town_name), _DISTINCTION.sub("", town_name)} - {town_name}


def beginnings(name: str) -> list[str]:
    """What may be left of a name of several words at the end of a location that was cut: "Rio de Janei"."""
    first_space = name.find(" ")
    return (
        [name[:end] for end in range(max(first_space + 3, 9), min(len(name), PROFILE_CHARACTERS - 5))]
        if first_space > 0
        else []
    )


def clippings(name: str) -> Iterator[str]:
    """The first few letters of one word, or the initials of several."""
    words = [word for word in re.split(r"[ -]", name) if word[:1].isupper()]
    if len(words) == 1:
        yield from (words[0][:length] for length in range(3, min(7, len(words[0]) - 1)))
    elif words:
        yield ".".join(word[0] for word in words)
