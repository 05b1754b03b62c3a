"""`geoloc collect`"""

from typing import TYPE_CHECKING

import click

from .flags.collecting import filter_flags, with_filter
from .flags.config import config_option

if TYPE_CHECKING:
    from ..settings import Settings


@click.group("collect")
def command() -> None:
    """Publish a network's live posts to the input topic."""


@command.command()
@config_option
@filter_flags
def bluesky(settings: "Settings", keywords: tuple[str, ...], languages: tuple[str, ...]) -> None:
    """Publish Bluesky's live posts, each with its author's description, until SIGTERM or Ctrl-C.

    It needs no account. Deletes are passed on whatever the filter. It resumes from a cursor in state_dir, and serves
    /metrics, /healthz and /readyz on port 9465.

    \b
    geoloc collect bluesky --keyword flu --keyword "sore throat" --language en
    """
    from ..collect.service import collect
    from ..supervisor.stopping import stop_on_signals
    from ..telemetry import logs

    logs.configure(settings.log.format, settings.log.level, "collector")
    collect(with_filter(settings, keywords, languages), stop_on_signals())
