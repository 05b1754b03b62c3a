"""`geoloc evaluate`."""

import json
from typing import Any

import click

from geoloc.errors import TooLittleDataError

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
@click.option(
    "--hidden-home",
    is_flag=True,
    help="In place of geotags, take the users whose profile plainly names a town, hide it, and score against it.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@input_files()
def command(
    inputs: Inputs, model_path: str, more_coverages: tuple[float, ...], hidden_home: bool, as_json: bool
) -> None:
    """Score a model on the first geotagged tweet of each user that it was not trained on.

    \b
    geoloc evaluate --model world.model test.jsonl.gz
    geoloc evaluate --model gazetteer test.csv --coverage 0.95 --json
    geoloc evaluate --model world.model --hidden-home no-geotags.jsonl
    """
    from geoloc.evaluation.hidden_home import hidden_home_posts
    from geoloc.evaluation.levels import score_levels
    from geoloc.evaluation.scores import COVERAGES
    from geoloc.evaluation.summary import score_unseen, summarise
    from geoloc.models.model_file import load
    from geoloc.models.users import first_per_user

    for coverage in more_coverages:
        if not 0 < coverage < 1:
            raise click.BadParameter(
                f"{coverage:g} is not between 0 and 1: for 95%, give 0.95", param_hint="--coverage"
            )
    coverages = sorted({*COVERAGES, *more_coverages})
    model = load(model_path)
    posts = hidden_home_posts(inputs.posts()) if hidden_home else first_per_user(inputs.posts())
    if hidden_home and model.has_seen([post.user_id for post in posts]).all():
        raise TooLittleDataError(
            "no tweet is from a user whose profile plainly names a town and whom the model has not seen: "
            "test on other users' tweets, with their profile locations"
        )
    tested = score_unseen(model, posts, coverages=coverages, threads=None)
    scores = summarise(tested.scores, tested.estimates)
    scores["levels"] = score_levels(model.places.tree, tested.estimates, tested.posts)
    summary = {"model": model.id, "algorithm": model.options.algorithm, "seen_users": len(posts) - scores["tweets"]}
    summary |= scores
    percents = [f"{100 * coverage:g}" for coverage in coverages]
    print(json.dumps(summary) if as_json else _report(summary, percents, hidden_home))


def _report(summary: dict[str, Any], percents: list[str], hidden_home: bool) -> str:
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
    whose = ", whose stated home was hidden" if hidden_home else ""
    return (
        f"Model {summary['model']} ({summary['algorithm']}) on the tweets of {summary['tweets']:,} users{whose}. "
        f"Left out {summary['seen_users']:,} that it was trained on.\n\n{text_table(rows)}"
        f"\n\n{_levels_table(summary['levels'])}"
    )


def _levels_table(levels: dict[str, Any]) -> str:
    def band(found: dict[str, Any]) -> str:
        return f"{found['stated']:.2f} / {found['observed']:.2f} ({found['count']:,})" if found["count"] else "-"

    rows = [
        [level, figure(score["named"], ".1%"), figure(score["accuracy"], ".1%"), *map(band, score["calibration"])]
        for level, score in levels.items()
    ]
    table = text_table([["Level", "named", "first is right", "under 1/3", "1/3 to 2/3", "2/3 and over"], *rows])
    return f"{table}\nThe last three columns group named places by their probability: stated / observed (how many)."
