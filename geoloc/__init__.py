"""Estimate where a post came from, as a probability density over the globe.

The names in `__all__` are the public interface. Every submodule is private and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .counts.counting import count
    from .errors import GeolocError
    from .models.model import Model
    from .models.model_file import load, save
    from .models.training import train
    from .posts.files.reader import read_posts
    from .posts.post import Geotag, Post
    from .records.record import Record
    from .regions.region import Region

__all__ = ["GeolocError", "Geotag", "Model", "Post", "Record", "Region", "count", "load", "read_posts", "save", "train"]

# Imported on first use, so that `geoloc --help` and subscribers never pay for what they don't call.
_HOMES = {
    "GeolocError": "errors",
    "Geotag": "posts.post",
    "Model": "models.model",
    "Post": "posts.post",
    "Record": "records.record",
    "Region": "regions.region",
    "count": "counts.counting",
    "load": "models.model_file",
    "read_posts": "posts.files.reader",
    "save": "models.model_file",
    "train": "models.training",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'geoloc' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
