"""`geoloc feed`"""

from typing import TYPE_CHECKING

import click

from ..terminal.progress import remark
from .flags.config import config_option
from .flags.inputs import Inputs, input_files

if TYPE_CHECKING:
    from ..settings import Settings


@click.command("feed")
@input_files()
@config_option
@click.option(
    "--speed",
    type=click.FloatRange(min=0, min_open=True),
    metavar="X",
    help="Publish at X times the tweets' own pace.  [default: as fast as it can]",
)
def command(inputs: Inputs, settings: "Settings", speed: float | None) -> None:
    """Publish the tweets in FILE... to the input topic. FILE is a path, or - for standard input.

    JSON messages go byte for byte, bad ones too. A table's rows go as JSON. Under --speed, a jump in the tweets' time
    of over a day is not waited for, if the wait would be over a minute.
    """
    from ..kafka.feeding import paced, publish

    refused = False

    def too_large(report: str) -> None:
        nonlocal refused
        refused = True
        remark(report)

    published = publish(settings, paced(inputs.messages("Publishing"), speed), too_large)
    remark(f"Published {published:,} messages to {settings.topics.input}.")
    if refused:
        raise click.exceptions.Exit(1)
