"""Write `geoloc/data/characters.npz`, the tokenizers' tables of Unicode. Needs `pip install fonttools`.

The tables ship with the library so that a model reads text in the same way under every Python.
"""

import unicodedata
from pathlib import Path

import numpy as np
from fontTools.unicodedata import script

from geoloc.text import characters as kinds

CODE_POINTS = 0x32400  # There is no letter past this.
JAPANESE = {"Hani", "Hira", "Kana"}
WITHOUT_SPACES = {"Thai", "Laoo", "Khmr", "Mymr"}
NOT_A_SCRIPT = {"Zyyy", "Zinh", "Zzzz"}
# Letters that Unicode does not decompose, and spellings that writers mix freely.
LOOKALIKES = dict(zip("ıłøđħßæœðþςəёأإآىیکة", "ilodhsaodtσaеاااييكه", strict=True))


def script_kind(name: str, known: dict[str, int]) -> int:
    return known.setdefault(name, kinds.FIRST_SCRIPT + len(known))


def as_in_paper(char: str, known: dict[str, int]) -> tuple[int, str]:
    name = script(char)
    if char.isdecimal():
        return kinds.DIGIT, char
    if not char.isalpha() or name in NOT_A_SCRIPT | WITHOUT_SPACES:
        return kinds.SEPARATOR, char
    return kinds.UNSPACED if name in JAPANESE else script_kind(name, known), char.lower()[0]


def folded(char: str, known: dict[str, int]) -> tuple[int, str]:
    if 0x1F1E6 <= ord(char) <= 0x1F1FF:
        return kinds.FLAG_HALF, char
    plain = unicodedata.normalize("NFKC", char)
    char = plain if len(plain) == 1 else char
    name, category = script(char), unicodedata.category(char)
    if char.isdecimal():
        return kinds.DIGIT, str(unicodedata.decimal(char))
    if char == "ー" or (category[0] == "L" and name in JAPANESE | WITHOUT_SPACES):
        return kinds.UNSPACED, char
    if char in "\u200c\u200d\u00ad\u0640":
        return kinds.SILENT, char
    if category[0] == "M":
        return kinds.SILENT if name in NOT_A_SCRIPT | {"Arab", "Hebr", "Cyrl"} else kinds.MARK, char
    if category[0] != "L" or name in NOT_A_SCRIPT:
        return kinds.SEPARATOR, char
    char = char.lower()[0]
    if name in {"Latn", "Grek"}:
        char = unicodedata.normalize("NFD", char)[0]
    return script_kind(name, known), LOOKALIKES.get(char, char)


def main() -> None:
    chars = [chr(code) for code in range(CODE_POINTS)]
    tables = {"capitals": np.array([unicodedata.normalize("NFKC", char).isupper() for char in chars])}
    for name, classify in [("paper", as_in_paper), ("folded", folded)]:
        known: dict[str, int] = {}
        rows = [classify(char, known) for char in chars]
        tables[f"{name}_kinds"] = np.array([kind for kind, _ in rows], np.uint8)
        tables[f"{name}_shifts"] = np.array([ord(to) - code for code, (_, to) in enumerate(rows)], np.int32)
    np.savez_compressed(Path(__file__).parents[1] / "geoloc" / "data" / "characters.npz", **tables)


if __name__ == "__main__":
    main()
