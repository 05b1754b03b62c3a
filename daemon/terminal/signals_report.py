"""What `geoloc signals` found, as tables."""

from typing import Any

from rich.cells import cell_len, set_cell_size

from .text_table import field_title, text_table

SIDES = ("best", "worst")
_SIGNIFICANCE = {0.001: "***", 0.01: "**", 0.05: "*", 0.1: "°"}


def signals_report(found: dict[str, Any]) -> str:
    sections = [
        _fields(found),
        *(_ngrams(side, found[side]["ngrams"]) for side in SIDES),
        _examples(found["examples"]),
    ]
    return "\n\n".join(sections + ([_categories(found["categories"])] if "categories" in found else []))


def _fields(found: dict[str, Any]) -> str:
    best, worst = (found[side] for side in SIDES)
    rows = [
        ["", "Best fifth", "Worst fifth"],
        ["Tweets", f"{best['tweets']:,}", f"{worst['tweets']:,}"],
        ["MCAE, km", f"{best['mcae_km']:,.0f}", f"{worst['mcae_km']:,.0f}"],
    ]
    for field in best["fields"] | worst["fields"]:
        rows.append(
            [f"Weight from {field_title(field)}", *(f"{side['fields'].get(field, 0):.1%}" for side in (best, worst))]
        )
    return text_table(rows)


def _ngrams(side: str, ngrams: list[dict[str, Any]]) -> str:
    rows = [[f"{each['share']:.1%}", str(each["tweets"]), field_title(each["field"]), each["ngram"]] for each in ngrams]
    table = text_table([["Weight", "Tweets", "Field", "N-gram"], *rows], left=(2, 3))
    return f"The heaviest n-grams of the {side} fifth\n{table}"


def _cut(text: str, cells: int) -> str:
    text = " ".join(text.split())
    return text if cell_len(text) <= cells else set_cell_size(text, cells - 1) + "…"


def _examples(examples: list[dict[str, Any]]) -> str:
    rows = [["Percentile", "CAE km", "PRA50 km²", "Text", "Location", "Time zone", "Language", "Evidence"]]
    for each in examples:
        evidence = ", ".join(f"{clue['weight']:.2f} {clue['field']} {clue['ngram']}" for clue in each["evidence"])
        figures = [str(each["percentile"]), f"{each['cae_km']:,.0f}", f"{each['pra50_km2']:,.0f}"]
        texts = [
            _cut(each["text"], 36),
            _cut(each["location"], 18),
            _cut(each["time_zone"], 12),
            _cut(each["language"], 8),
        ]
        rows.append([*figures, *texts, _cut(evidence, 44)])
    return f"Examples, from the best estimate to the worst\n{text_table(rows, left=range(3, 8))}"


def _categories(categories: list[dict[str, Any]]) -> str:
    rows = [["Category", "Best", "", "Worst", "", "p", "Examples"]]
    for each in categories:
        code = next((code for level, code in _SIGNIFICANCE.items() if each["p"] < level), "")
        shares = [cell for side in SIDES for cell in (f"{each[side]:.2f}", code * (each["greater_in"] == side))]
        rows.append([each["category"], *shares, f"{each['p']:.2g}", ", ".join(each["examples"])])
    key = ", ".join(f"{code} p < {level}" for level, code in _SIGNIFICANCE.items())
    return f"Share of weight by category\n{text_table(rows, left=(0, 2, 4, 6))}\nMann-Whitney U, Bonferroni: {key}"
