"""`geoloc train`."""

from pathlib import Path
from typing import Any

import click

from geoloc.errors import InputError

from ..terminal.progress import progress_bar, remark
from .flags.inputs import Inputs, input_files
from .flags.training import training_flags


@click.command()
@click.option("--output", "-o", required=True, metavar="MODEL", type=Path, help="The model file to write.")
@training_flags
@input_files()
def command(inputs: Inputs, output: Path, **options: Any) -> None:
    """Train one model on the first geotagged tweet of each user in the files.

    gmm-gate also learns from users with no geotag whose profile plainly names a town.

    \b
    geoloc train tweets.jsonl.gz --output world.model
    geoloc train tweets.csv --output paper.model --algorithm gmm-err-sae4 --fields lo,tx
    """
    from geoloc.estimators.options import TrainingOptions
    from geoloc.estimators.registry import find_algorithm
    from geoloc.models.model_file import save
    from geoloc.models.training import train
    from geoloc.models.users import training_posts

    chosen = TrainingOptions(**options)
    find_algorithm(chosen)
    if output.is_dir() or not output.parent.is_dir():
        raise InputError(f"cannot write {output}: name a file in a folder that exists")
    posts = training_posts(inputs.posts(), chosen.uses_profiles)  # Reading has a progress bar of its own.
    with progress_bar("Training", 1.0) as update:
        model = train(
            posts, progress=lambda stage, done: update(description=stage.capitalize(), completed=done), **options
        )
    save(model, output)
    by_profile = f", {count:,} of them placed by their profile" if (count := model.provenance.profile_posts) else ""
    users = f"{model.training_posts:,} users{by_profile}"
    remark(f"Wrote model {model.id} to {output}: {model.options.algorithm}, trained on {users}.")
