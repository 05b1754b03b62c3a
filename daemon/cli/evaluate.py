"""`geoloc evaluate`."""

import json
from typing import Any

import click

from ..terminal.text_table import figure, text_table
from .flags.inputs import Inputs, input_files


@click.command()
@click.option("--model", "model_path", metavar="MODEL", required=True, help="A model file, or the word gazetteer.")
@click.option(
    "--coverage",
    "more_coverages",
    type=float,
    metavar="SHARE",
    multiple=True,
    help="Also score the regions of this coverage, besides 0.5 and 0.9. May be repeated.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@input_files()
def command(inputs: Inputs, model_path: str, more_coverages: tuple[float, ...], as_json: bool) -> None:
    """Score a model on the first geotagged tweet of each user that it was not trained on.

    \b
    geoloc evaluate --model world.model test.jsonl.gz
    geoloc evaluate --model gazetteer test.csv --coverage 0.95 --json
    """
    from geoloc.evaluation.scores import COVERAGES
    from geoloc.evaluation.summary import evaluate
    from geoloc.models.model_file import load
    from geoloc.models.users import first_per_user

    for coverage in more_coverages:
        if not 0 < coverage < 1:
            raise click.BadParameter(
                f"{coverage:g} is not between 0 and 1: for 95%, give 0.95", param_hint="--coverage"
            )
    coverages = sorted({*COVERAGES, *more_coverages})
    model = load(model_path)
    posts = first_per_user(inputs.posts())
    scores = evaluate(model, posts, coverages=coverages, threads=None)
    summary = {"model": model.id, "algorithm": model.options.algorithm, "seen_users": len(posts) - scores["tweets"]}
    summary |= scores
    print(json.dumps(summary) if as_json else _report(summary, [f"{100 * coverage:g}" for coverage in coverages]))


def _report(summary: dict[str, Any], percents: list[str]) -> str:
    def spread(title: str, key: str, mean_key: str = "") -> list[str]:
        return [title, *(figure(summary[name]) for name in (mean_key or f"m{key}", f"median_{key}", f"sd_{key}"))]

    def single(title: str, key: str, form: str) -> list[str]:
        return [title, figure(summary[key], form), "", ""]

    rows = [
        ["", "mean", "median", "deviation"],
        spread("Comprehensive error (CAE), km", "cae_km"),
        spread("Error of the point (SAE), km", "sae_km"),
        spread("Energy score, km", "energy_km", "energy_km"),
        *(spread(f"Area of the {percent}% region (PRA{percent}), km²", f"pra{percent}_km2") for percent in percents),
        *(single(f"Origins in the {percent}% region (OC{percent})", f"oc{percent}", ".1%") for percent in percents),
        single("Located (success rate)", "success_rate", ".1%"),
        single("Located within 161 km", "within_161_km", ".1%"),
        single("N-grams used per tweet", "ngrams_per_tweet", ".1f"),
    ]
    return (
        f"Model {summary['model']} ({summary['algorithm']}) on the tweets of {summary['tweets']:,} users. "
        f"Left out {summary['seen_users']:,} that it was trained on.\n\n{text_table(rows)}"
    )
