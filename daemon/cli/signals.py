"""`geoloc signals`."""

import json
from pathlib import Path
from typing import Any

import click
from rich.cells import cell_len, set_cell_size

from .inputs import Inputs, input_files
from .text_table import field_title, text_table

_SIDES = ("best", "worst")
_SIGNIFICANCE = {0.001: "***", 0.01: "**", 0.05: "*", 0.1: "°"}


@click.command()
@click.option("--model", "model_path", metavar="MODEL", required=True, help="A model file, or the word gazetteer.")
@click.option(
    "--categories",
    "categories_path",
    metavar="CSV",
    type=Path,
    help="Compare the two fifths by category. Its columns are ngram, category and, if you wish, field.",
)
@click.option(
    "--top", type=click.IntRange(min=1), default=15, show_default=True, help="N-grams to list for each fifth."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@input_files()
def command(inputs: Inputs, model_path: str, categories_path: Path | None, top: int, as_json: bool) -> None:
    """Show which fields and n-grams carry the best and the worst fifth of estimates, with examples.

    It tests the same tweets as `geoloc evaluate`, and ranks them by comprehensive error (CAE).

    \b
    geoloc signals --model world.model test.jsonl.gz
    geoloc signals --model world.model test.jsonl.gz --categories kinds.csv
    """
    from geoloc.evaluation.categories import compare_categories, read_categories
    from geoloc.evaluation.signals import best_and_worst, examples
    from geoloc.evaluation.summary import score_unseen
    from geoloc.model_file import load

    categories = read_categories(categories_path) if categories_path else None
    tested = score_unseen(load(model_path), inputs.posts(), threads=None)
    fifths = best_and_worst(tested)
    found: dict[str, Any] = {
        side: {
            "tweets": each.tweets,
            "mcae_km": each.mcae_km,
            "fields": each.field_shares(),
            "ngrams": each.heaviest(top),
        }
        for side, each in zip(_SIDES, fifths, strict=True)
    }
    found["examples"] = examples(tested)
    if categories is not None:
        found["categories"] = compare_categories(*fifths, categories)
    if as_json:
        print(json.dumps(found))
        return
    sections = [
        _fields(found),
        *(_ngrams(side, found[side]["ngrams"]) for side in _SIDES),
        _examples(found["examples"]),
    ]
    print("\n\n".join(sections + ([_categories(found["categories"])] if categories is not None else [])))


def _fields(found: dict[str, Any]) -> str:
    best, worst = (found[side] for side in _SIDES)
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
        shares = [cell for side in _SIDES for cell in (f"{each[side]:.2f}", code * (each["greater_in"] == side))]
        rows.append([each["category"], *shares, f"{each['p']:.2g}", ", ".join(each["examples"])])
    key = ", ".join(f"{code} p < {level}" for level, code in _SIGNIFICANCE.items())
    return f"Share of weight by category\n{text_table(rows, left=(0, 2, 4, 6))}\nMann-Whitney U, Bonferroni: {key}"
