"""`geoloc signals`."""

import json
from pathlib import Path
from typing import Any

import click

from ..terminal.signals_report import SIDES, signals_report
from .flags.inputs import Inputs, input_files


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
    from geoloc.models.model_file import load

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
        for side, each in zip(SIDES, fifths, strict=True)
    }
    found["examples"] = examples(tested)
    if categories is not None:
        found["categories"] = compare_categories(*fifths, categories)
    print(json.dumps(found) if as_json else signals_report(found))
