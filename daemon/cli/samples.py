"""`geoloc samples`."""

from pathlib import Path

import click

from ..terminal.progress import remark


@click.command()
@click.argument("folder", type=Path, default=".")
def command(folder: Path) -> None:
    """Write the files that the manual's examples use into FOLDER, or into the current one.

    The tweets are invented, so they show how the commands work, and not how accurate they are. No file is replaced.
    """
    from ..demo.samples import CONTENTS, write_samples

    remark("Writing sample tweets and training a model on them. The first run on a machine also compiles.")
    write_samples(folder)
    for name, holds in CONTENTS.items():
        click.echo(f"{folder / name}: {holds}")
