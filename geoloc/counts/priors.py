"""Finds the prior of the model that a record names."""

from collections.abc import Callable, Iterable
from functools import lru_cache

from ..errors import InputError
from ..models.model import Model
from ..models.model_file import load
from ..models.prior import prior_of
from ..places.place_mix import PlaceMix
from ..ragged import Array
from .division import Division

FindMix = Callable[[str], PlaceMix | None]

_KEPT_PRIORS = 64


class Priors:
    """It looks among the models given, at the gazetteer, and then asks `elsewhere`."""

    def __init__(self, division: Division, models: Iterable[Model], elsewhere: FindMix | None = None) -> None:
        self._division, self._elsewhere = division, elsewhere
        self._models = {model.id: model for model in models}
        self.faults: dict[str, str] = {}
        self.of = lru_cache(_KEPT_PRIORS)(self._find)

    def _find(self, model_id: str) -> Array | None:
        """Each place's share, or None where no prior can be had."""
        model = self._models.get(model_id) or (load(model_id) if model_id == "gazetteer" else None)
        try:
            mix = prior_of(model) if model else self._elsewhere and self._elsewhere(model_id)
        except InputError as error:
            self.faults[model_id] = str(error)
            return None
        return self._division.prior(mix) if isinstance(mix, PlaceMix) else None
