"""The ways to weight n-grams. To add one, add a module here with `NAMES`, to list, and `find(name)`."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from ....ragged import Array
from ..fitting import FittedNgrams


@dataclass(frozen=True)
class Weighting:
    log_weights: Callable[[FittedNgrams], Array]  # The logarithm of each n-gram's weight, which must be finite.
    one_gaussian: bool = False  # For each n-gram, in place of a mixture.
    reads_text: bool = True


def _modules() -> list[ModuleType]:
    return [import_module(f".{module.name}", __name__) for module in pkgutil.iter_modules(__path__)]


def find_weighting(name: str) -> Weighting | None:
    return next(filter(None, (module.find(name) for module in _modules())), None)


def weighting_names() -> list[str]:
    """Each can be trained. Weighting by error takes other exponents too."""
    return [name for module in _modules() for name in module.NAMES]
