"""`geoloc experiment`."""

import dataclasses
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geoloc.errors import InputError, TooLittleDataError

from .inputs import Inputs, input_files
from .progress import progress_bar, remark
from .text_table import field_title, figure, text_table
from .training_flags import training_flags

if TYPE_CHECKING:
    from geoloc.evaluation.experiment.results import Result
    from geoloc.posts.post import Post

_FAMILIES = ["algorithms", "training", "min-instances", "gap", "fields", "pilots"]
_DURATIONS = ("training", "gap", "test", "stride")
_COLUMNS = {
    "MCAE km": ("mcae_km", ",.0f"),
    "MSAE km": ("msae_km", ",.0f"),
    "MPRA50 km²": ("mpra50_km2", ",.0f"),
    "OC50": ("oc50", ".3f"),
    "OC90": ("oc90", ".3f"),
}
_MEAN_COLUMNS = {
    "Energy km": ("energy_km", ",.0f"),
    "Success": ("success_rate", ".1%"),
    "N-grams": ("ngrams_per_tweet", ".1f"),
    "Time s": ("run_time_s", ".2f"),
}


def _duration_flag(name: str, default: str, text: str) -> Any:
    return click.option(f"--{name}", metavar="DURATION", default=default, show_default=True, help=text)


@click.command()
@click.option("--output", "-o", required=True, metavar="FOLDER", type=Path, help="For CSV, plots and the checkpoint.")
@click.option("--family", type=click.Choice(_FAMILIES), help="Repeat the experiment for each value of one setting.")
@click.option(
    "--values", metavar="A,B,...", help="The family's values, such as 1d,2d or lo,lo+tx, in place of its own."
)
@_duration_flag("training", "1d", "How long a span each model is trained on.")
@_duration_flag("gap", "0s", "From the end of training to the start of the test.")
@_duration_flag("test", "1d", "How long a span each model is tested on.")
@_duration_flag("stride", "1d", "From the start of one training window to the start of the next.")
@click.option(
    "--min-tweets",
    type=click.IntRange(min=1),
    default=1000,
    show_default=True,
    help="Skip a test with fewer usable tweets to train on, or under a tenth as many unseen users to test on.",
)
@click.option(
    "--test-tweets", type=click.IntRange(min=0), default=2000, show_default=True, help="The sample to test; 0 for all."
)
@click.option(
    "--test-file",
    "test_files",
    metavar="FILE",
    multiple=True,
    help="Use no schedule: train once on all of FILE..., and test on this. May be repeated.",
)
@training_flags
@input_files()
def command(
    inputs: Inputs,
    output: Path,
    family: str | None,
    values: str | None,
    min_tweets: int,
    test_tweets: int,
    test_files: tuple[str, ...],
    **options: Any,
) -> None:
    """Train and test on a rolling schedule, and report the mean and deviation across the tests.

    Run it again with the same --output to resume.

    \b
    geoloc experiment year/ --output results --stride 6d --family algorithms
    geoloc experiment year/ --output gaps --algorithm gmm-err-sae4 --family gap --values 0d,7d,30d
    geoloc experiment train.csv --test-file test.csv --output fields --family fields
    """
    from geoloc.evaluation.experiment import csv_files
    from geoloc.evaluation.experiment.checkpoint import Checkpoint
    from geoloc.evaluation.experiment.families import variants_of
    from geoloc.evaluation.experiment.results import results_of
    from geoloc.evaluation.experiment.running import Limits, run_trials
    from geoloc.evaluation.experiment.trials import held_out_plan, scheduled_plan
    from geoloc.options import TrainingOptions
    from geoloc.posts.sources import list_files
    from geoloc.schedule import Schedule

    from ..settings.durations import parse_duration_ms

    if test_files:
        _refuse_a_schedule(family)
        list_files(test_files)
    schedule = Schedule(*(parse_duration_ms(options.pop(name)) for name in _DURATIONS))
    variants = variants_of(family, TrainingOptions(**options), schedule, _parsed(values, family))
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {output} ({error.strerror}): choose another --output") from error
    checkpoint = Checkpoint(output / "checkpoint.jsonl")

    posts = _usable(inputs)
    if test_files:
        plan = held_out_plan(variants, posts, _usable(dataclasses.replace(inputs, paths=test_files)))
    else:
        plan = scheduled_plan(variants, posts)
        if undated := len(posts) - len(plan.posts):
            remark(f"Left out {undated:,} geotagged tweets that have no time.")
    remark(f"Running {len(plan.trials):,} tests. If interrupted, the same command resumes.")
    with progress_bar("Testing", len(plan.trials)) as update:
        limits = Limits(min_tweets, test_tweets or None)
        outcomes = run_trials(plan, limits, checkpoint, lambda done: update(completed=done))
    csv_files.write_tests(output, plan.trials, outcomes)
    reasons = Counter(outcome.skipped for outcome in outcomes if outcome.skipped)
    skipped = "; ".join(f"{count:,} with {reason}" for reason, count in reasons.items())
    if reasons.total() == len(outcomes):
        raise TooLittleDataError(f"every test was skipped ({skipped}): lower --min-tweets, or give more tweets")
    if skipped:
        remark(f"Skipped tests: {skipped}.")
    _report(output, family, results_of(variants, plan.trials, outcomes))


def _refuse_a_schedule(family: str | None) -> None:
    source_of = click.get_current_context().get_parameter_source
    for name in _DURATIONS:
        if family == name or source_of(name) is click.core.ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--test-file uses no schedule, so it has no {name}: leave out one or the other")


def _parsed(values: str | None, family: str | None) -> list[Any]:
    from ..settings.durations import parse_duration_ms

    if values is None:
        return []
    if family is None:
        raise click.UsageError("--values needs a --family")
    texts = [text.strip() for text in values.split(",")]
    if family in _DURATIONS:
        return [parse_duration_ms(text) for text in texts]
    if family == "min-instances":
        if not all(text.isdecimal() for text in texts):
            raise click.BadParameter(f"{values!r} is not a list of whole numbers, such as 2,3,5", param_hint="--values")
        return [int(text) for text in texts]
    return [text.lower() for text in texts]


def _usable(inputs: Inputs) -> "list[Post]":
    return [post for post in inputs.posts() if post.geotag and post.geotag.usable]


def _report(folder: Path, family: str | None, results: "list[Result]") -> None:
    from geoloc.evaluation.experiment import csv_files

    csv_files.write_summary(folder, results)
    csv_files.write_calibration(folder, results)
    if family == "fields":
        csv_files.write_field_values(folder, results)
        results = sorted(results, key=lambda result: result.mean("mcae_km") or float("inf"))
    if find_spec("matplotlib"):
        from geoloc.evaluation.experiment.plots import draw_plots

        draw_plots(folder, family, results)
    else:
        remark('Drew no plots, as matplotlib is missing: pip install "geolocd[demo]", and run this again.')
    header = [(family or "algorithm").capitalize(), *_COLUMNS, *_MEAN_COLUMNS, "Tests", "Skipped"]
    print(text_table([header, *map(_row, results)]))
    if family == "fields":
        print(f"\n{_field_table(results)}")
    remark(f"Wrote the results to {folder}.")


def _row(result: "Result") -> list[str]:
    def with_deviation(measure: str, form: str) -> str:
        deviation = result.deviation(measure)
        return figure(result.mean(measure), form) + ("" if deviation is None else f" ± {deviation:{form}}")

    return [
        result.variant.name,
        *(with_deviation(*column) for column in _COLUMNS.values()),
        *(figure(result.mean(measure), form) for measure, form in _MEAN_COLUMNS.values()),
        str(len(result.tests)),
        str(result.skipped),
    ]


def _field_table(results: "list[Result]") -> str:
    from geoloc.evaluation.experiment.results import field_values

    header = ["Field", "Alone: MCAE km", "success", "Improvement: MCAE km", "success"]
    rows = [
        [f"{field} ({field_title(field)})", *map(figure, figures, [",.0f", ".1%"] * 2)]
        for field, *figures in field_values(results)
    ]
    return text_table([header, *rows])
