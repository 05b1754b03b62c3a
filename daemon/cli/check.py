"""`geoloc check`"""

from itertools import chain
from typing import TYPE_CHECKING

import click

from geoloc.errors import GeolocError

from .flags.config import config_option

if TYPE_CHECKING:
    from ..settings import Settings

_COLOURS = {"ok": "green", "note": "yellow", "problem": "red"}


@click.command("check")
@config_option
def command(settings: "Settings") -> None:
    """Try the settings, the brokers, the topics and their permissions, and a sample of the input.

    It prints a line for each, with the remedy where one is needed, and exits 1 if any is a problem. It creates no
    topic, publishes nothing and moves no offset, so it is safe beside a running daemon.
    """
    from ..check.cluster import check_cluster
    from ..check.machine import check_machine
    from ..telemetry.logs import printable

    problems = 0
    for verdict, subject, text in chain(check_machine(settings), check_cluster(settings)):
        click.echo(f"{click.style(f'{verdict:<7}', fg=_COLOURS[verdict])}  {subject:<18}  {printable(text)}")
        problems += verdict == "problem"
    if problems:
        raise GeolocError(
            f"Found {problems} problem{'s' * (problems > 1)}. Mend what is marked above, and check again."
        )
