"""The ways to weight n-grams. To add one, add a module here with `NAMES`, for messages, and `find(name)`."""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from types import ModuleType

from ....ragged import Array
from ..fitting import FittedNgrams

# Gives the logarithm of each n-gram's weight, which must be finite.
Weighting = Callable[[FittedNgrams], Array]


def _modules() -> list[ModuleType]:
    return [import_module(f".{module.name}", __name__) for module in pkgutil.iter_modules(__path__)]


def find_weighting(name: str) -> Weighting | None:
    return next(filter(None, (module.find(name) for module in _modules())), None)


def weighting_names() -> list[str]:
    return [name for module in _modules() for name in module.NAMES]
