"""`geoloc run`"""

from typing import TYPE_CHECKING

import click

from .flags.config import config_option

if TYPE_CHECKING:
    from ..settings import Settings


@click.command("run")
@config_option
@click.option(
    "--role",
    type=click.Choice(["all", "locator", "retrainer"]),
    default="all",
    show_default=True,
    help="Locators answer tweets, and the retrainer makes their models. More machines join with --role locator.",
)
@click.option(
    "--workers",
    type=click.IntRange(1, 256),
    default=1,
    show_default=True,
    metavar="N",
    help="Locator processes. Each can use one core, and needs an input partition of its own.",
)
@click.option(
    "--replay",
    is_flag=True,
    help="For archives: answer each tweet with the model that was current at its own time. Give it to every role.",
)
def command(settings: "Settings", role: str, workers: int, replay: bool) -> None:
    """Run the daemon: tweets in from Kafka, densities out, and new models on the schedule.

    It creates missing topics, restarts a worker that dies, and serves /metrics, /healthz, /readyz and a live page.
    SIGTERM or Ctrl-C finishes the work in hand, commits, and exits within 20 seconds.
    """
    from ..supervisor.service import supervise

    if role == "retrainer" and workers > 1:
        raise click.UsageError("--workers counts locators, and --role retrainer runs none")
    supervise(settings, locators=0 if role == "retrainer" else workers, retrainer=role != "locator", replay=replay)
