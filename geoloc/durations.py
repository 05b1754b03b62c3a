"""Durations as people write them: `90s`, `10m`, `1.5h`, `1h30m`, `7 days`."""

import re

from .errors import InputError

_UNITS_MS = {
    name: length_ms
    for names, length_ms in [
        ("ms", 1),
        ("s sec secs second seconds", 1000),
        ("m min mins minute minutes", 60_000),
        ("h hr hrs hour hours", 3_600_000),
        ("d day days", 86_400_000),
        ("w week weeks", 604_800_000),
    ]
    for name in names.split()
}
_TERM = re.compile(r"(\d{1,12}(?:\.\d+)?)\s*([A-Za-z]+)\s*")
_LONGEST_MS = 36_500 * _UNITS_MS["d"]


def parse_duration_ms(text: str) -> int:
    if text.strip() == "0":
        return 0
    terms = _TERM.findall(text)
    # A capital M is as often months as minutes.
    if terms and not _TERM.sub("", text).strip() and all(u != "M" and u.lower() in _UNITS_MS for _, u in terms):
        total_ms = round(sum(float(number) * _UNITS_MS[unit.lower()] for number, unit in terms))
        if total_ms <= _LONGEST_MS:
            return total_ms
    raise InputError(f"{text!r} is not a duration. Write one with its unit, such as 90s, 10m, 6h or 1d.")
