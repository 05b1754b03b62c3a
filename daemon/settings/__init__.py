"""The daemon's settings: defaults, then a YAML file, then `GEOLOC_*` variables. `config.yaml` explains each key."""

from .loading import load_settings
from .schema import Settings

__all__ = ["Settings", "load_settings"]
