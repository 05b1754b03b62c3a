"""Reads coordinates that are typed into a profile, such as `ÜT: 40.7128,-74.0060` or `40°58'15"N 16°55'34"E`.

Other pairs of numbers are far commoner: hours, dates, prices, versions, radio frequencies. So a pair counts only with
letters for both hemispheres, signs of degrees, labels, or three decimals in each number, or if it stands alone.
"""

import re
import unicodedata

LONGEST_TEXT = 200  # The rest is not read.

_SIGNS = str.maketrans("−–‒º˚度’′´‘分”″“秒、", "---°°°'''''\"\"\"\",")
_HEMISPHERES = {
    "北緯": " N",
    "南緯": " S",
    "東経": " E",
    "西経": " W",
    "с.ш.": "N",
    "ю.ш.": "S",
    "в.д.": "E",
    "з.д.": "W",
}
_MARKED = r"\d{1,3}(?:[.,]\d+)? ?°(?: ?\d{1,2}(?:[.,]\d+)? ?'(?: ?\d{1,2}(?:[.,]\d+)? ?(?:\"|'')?)?| ?\d\d?[.,]\d+)?"
_SPACED = r"\d{1,3}[ :]\d{1,2}(?:[ :]\d{1,2})?(?:\.\d+)?"
_ANGLE = rf"(?:{_MARKED}|{_SPACED}|\d{{1,3}}(?:[.,]\d+)?)"
_PRECISE = r"\d{1,3}[.,]\d{3,}"
_DECIMAL = r"[-+]?\d{1,3}[.,]\d+"
_LETTER = r"(?<![^\W\d])[NSEWO](?![^\W\d])"  # O is west, as in Spanish, Portuguese and French.
_START, _END = r"(?<![\d.,])", r"(?![\d]|[.:/-]\d)"
_BETWEEN = r"[ ,;/|]{0,4}"
_LABEL = r"(?:(?:longitude?|long?|lng)[ .:=]{0,3})?"
_LETTERS_AFTER = re.compile(rf"{_START}-?({_ANGLE}) ?({_LETTER})\.?{_BETWEEN}-?({_ANGLE}) ?({_LETTER})", re.I)
_LETTERS_BEFORE = re.compile(rf"({_LETTER})[ :]{{0,2}}({_ANGLE}){_BETWEEN}({_LETTER})[ :]{{0,2}}({_ANGLE})", re.I)
_SIGNED_ANGLE = rf"[-+]?(?:{_MARKED}|{_PRECISE})"
_SIGNED = re.compile(rf"(?<!\d)(?<!\d[.,:/-])({_SIGNED_ANGLE})[ ,;/|]{{1,4}}{_LABEL}({_SIGNED_ANGLE}){_END}", re.I)
_LABELLED = re.compile(rf"\blat(?:itude?)?[ .:=]{{0,3}}({_DECIMAL}){_BETWEEN}{_LABEL}({_DECIMAL}){_END}", re.I)
# Fewer decimals will do where the pair is all that there is.
_ALONE = re.compile(rf"\W*?(?:\w+: ?)?({_DECIMAL})[ ,;/]{{1,3}}({_DECIMAL})\W*")
# A pair is no position if both could be times or dates, or sums in thousands, or versions or radio frequencies.
_LOOKALIKES = [re.compile(each) for each in (r"([012]?\d|3[01])[.,][0-5]\d", r"\d+[.,]\d00", r"\d+[.,]\d")]
# Quick tests, which spare most texts the patterns above.
_ANY_ANGLE = re.compile(r"\d(?:[.,: ]\d| ?°)")
_ANY_HEMISPHERE = re.compile(r"[NSns](?![A-Za-z])")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?")


def typed_position(location: str) -> tuple[float, float] | None:
    """Lon and lat."""
    text = unicodedata.normalize("NFKC", location[:LONGEST_TEXT].translate(_SIGNS))
    if not _ANY_ANGLE.search(text):
        return None
    for word, letter in () if text.isascii() else _HEMISPHERES.items():
        text = text.replace(word, letter)
    if _ANY_HEMISPHERE.search(text):
        if found := _LETTERS_AFTER.search(text):
            return _with_hemispheres(found[1], found[2], found[3], found[4])
        if found := _LETTERS_BEFORE.search(text):
            return _with_hemispheres(found[2], found[1], found[4], found[3])
    if found := _LABELLED.search(text):
        return _on_the_globe(_degrees(found[2]), _degrees(found[1]))
    if found := _SIGNED.search(text) or _ALONE.fullmatch(text):
        first, second = found.groups()
        if any(pattern.fullmatch(first) and pattern.fullmatch(second) for pattern in _LOOKALIKES):
            return None
        if "°" in first + second and not re.search(r"[.,']", first):  # Temperatures, or "3° 2°" for a school class.
            return None
        lat, lon = _degrees(first), _degrees(second)
        return _on_the_globe(lat, lon) if abs(lat) > 90 else _on_the_globe(lon, lat)
    return None


def _with_hemispheres(first: str, first_letter: str, second: str, second_letter: str) -> tuple[float, float] | None:
    letters = (first_letter + second_letter).upper()
    if (letters[0] in "NS") == (letters[1] in "NS") or (first + second).isdigit():  # "100 N 20 W" is a street address.
        return None
    one, other = (
        -_degrees(angle) if letter in "SWO" else _degrees(angle)
        for angle, letter in zip((first, second), letters, strict=True)
    )
    return _on_the_globe(other, one) if letters[0] in "NS" else _on_the_globe(one, other)


def _degrees(angle: str) -> float:
    """NaN if there are over 60 minutes or seconds."""
    parts = [float(number.replace(",", ".")) for number in _NUMBER.findall(angle)]
    if max(parts[1:], default=0) > 60:
        return float("nan")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if angle.startswith("-") else size


def _on_the_globe(lon: float, lat: float) -> tuple[float, float] | None:
    """A pole is a joke, and 0, 0 is a device that does not know."""
    return (lon, lat) if abs(lat) < 89 and abs(lon) <= 180 and (lon or lat) else None
