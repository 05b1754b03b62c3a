"""The flags that set `TrainingOptions`, for every command that trains."""

from collections.abc import Callable

import click

from geoloc.estimators.options import PROJECTIONS, TrainingOptions

_DEFAULTS = TrainingOptions()
_HELP = {
    "algorithm": "Such as gmm-gate, gmm-err-sae4, gmm-opt-id, gmm-qpr-aic or gmm-one.",
    "ngram_length": "The most words in an n-gram.",
    "min_instances": "Keep an n-gram only if this many users wrote it.",
    "head_trim": "The share of n-grams, commonest first, to drop.",
}


def _split_fields(context: click.Context, flag: click.Parameter, value: str | None) -> tuple[str, ...] | None:
    return None if value is None else tuple(name.strip().lower() for name in value.split(","))


def training_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets each as a keyword named after its option."""
    flags = [
        *(
            click.option(f"--{name.replace('_', '-')}", default=getattr(_DEFAULTS, name), show_default=True, help=text)
            for name, text in _HELP.items()
        ),
        click.option(
            "--fields",
            metavar="lo,tx",
            callback=_split_fields,
            help="Any of tx (text), ds (description), lo (location), ln (language) and tz (time zone).  "
            "[default: the algorithm's]",
        ),
        click.option("--max-components", type=int, help="The most for one n-gram.  [default: the algorithm's]"),
        click.option(
            "--learn-from-profiles/--no-learn-from-profiles",
            default=_DEFAULTS.learn_from_profiles,
            show_default=True,
            help="Let gmm-gate learn from users with no geotag whose profile plainly names a town.",
        ),
        click.option("--unify-fields", is_flag=True, help="Count the same words in two fields as one n-gram."),
        click.option(
            "--projection",
            type=click.Choice(PROJECTIONS),
            default=_DEFAULTS.projection,
            show_default=True,
            help="The plane in which the paper's algorithms fit.",
        ),
    ]
    for flag in reversed(flags):
        command = flag(command)
    return command
