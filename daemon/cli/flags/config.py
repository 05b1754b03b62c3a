"""The `--config` option of every command that talks to Kafka."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from ...settings import Settings

_DEFAULT_FILE = Path("config.yaml")


def settings_path(given: Path | None) -> Path | None:
    return given or (_DEFAULT_FILE if _DEFAULT_FILE.exists() else None)


def settings_from(given: Path | None) -> "Settings":
    from ...kafka.options import client_keys
    from ...settings import load_settings

    return load_settings(settings_path(given), client_keys=client_keys)


_option = partial(
    click.option,
    type=click.Path(path_type=Path),
    metavar="FILE",
    envvar="GEOLOC_CONFIG",
    show_envvar=True,
    help="The settings file: ./config.yaml, if it exists. Variables such as GEOLOC_KAFKA__GROUP override it.",
)
# Passes the command a checked `settings` argument.
config_option = _option("--config", "settings", callback=lambda _context, _option, path: settings_from(path))
# Passes it `config_path`, for a command that may not need its settings.
config_path_option = _option("--config", "config_path")
