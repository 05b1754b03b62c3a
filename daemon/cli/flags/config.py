"""The `--config` option of every command that talks to Kafka."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from ...settings import Settings

_DEFAULT_FILE = Path("config.yaml")


def _load(_context: click.Context, _option: click.Parameter, path: Path | None) -> "Settings":
    from ...kafka.options import client_keys
    from ...settings import load_settings

    return load_settings(path or (_DEFAULT_FILE if _DEFAULT_FILE.exists() else None), client_keys=client_keys)


# Passes the command a checked `settings` argument.
config_option = click.option(
    "--config",
    "settings",
    type=click.Path(path_type=Path),
    metavar="FILE",
    envvar="GEOLOC_CONFIG",
    show_envvar=True,
    callback=_load,
    help="The settings file: ./config.yaml, if it exists. Variables such as GEOLOC_KAFKA__GROUP override it.",
)
