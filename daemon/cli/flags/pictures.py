"""Options that name a picture to draw."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from geoloc.errors import InputError

_TYPES = (".png", ".svg", ".pdf")


def picture_option(flag: str, argument: str, help: str) -> Callable[[Any], Any]:
    """What would fail only once the work is done is refused at the start."""

    def check(_context: click.Context, _option: click.Parameter, path: Path | None) -> Path | None:
        if path and (path.suffix.lower() not in _TYPES or path.is_dir() or not path.parent.is_dir()):
            raise InputError(f"cannot draw {path}: name a {', '.join(_TYPES)} file in a folder that exists")
        if path and not find_spec("matplotlib"):
            raise InputError(f'{flag} needs matplotlib: pip install "geolocd[demo]"')
        return path

    return click.option(flag, argument, metavar="FILE", type=Path, callback=check, help=help)
