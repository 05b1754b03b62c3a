"""`geoloc experiment`."""

import dataclasses
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geoloc.errors import InputError, TooLittleDataError

from ..terminal.progress import progress_bar, remark
from .flags.inputs import Inputs, input_files
from .flags.training import training_flags

if TYPE_CHECKING:
    from geoloc.posts.post import Post

_FAMILIES = ["algorithms", "training", "min-instances", "gap", "fields", "pilots"]
_DURATIONS = ("training", "gap", "test", "stride")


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
    help="Skip a test with fewer users to train on, or under a tenth as many unseen users to test on.",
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
    from geoloc.durations import parse_duration_ms
    from geoloc.estimators.options import TrainingOptions
    from geoloc.evaluation.experiment import csv_files
    from geoloc.evaluation.experiment.checkpoint import Checkpoint
    from geoloc.evaluation.experiment.families import variants_of
    from geoloc.evaluation.experiment.results import results_of
    from geoloc.evaluation.experiment.running import Limits, run_trials
    from geoloc.evaluation.experiment.trials import held_out_plan, scheduled_plan
    from geoloc.models.schedule import Schedule
    from geoloc.posts.files.sources import list_files

    from ..terminal.experiment_report import report_results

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
    report_results(output, family, results_of(variants, plan.trials, outcomes))


def _refuse_a_schedule(family: str | None) -> None:
    source_of = click.get_current_context().get_parameter_source
    for name in _DURATIONS:
        if family == name or source_of(name) is click.core.ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--test-file uses no schedule, so it has no {name}: leave out one or the other")


def _parsed(values: str | None, family: str | None) -> list[Any]:
    from geoloc.durations import parse_duration_ms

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
