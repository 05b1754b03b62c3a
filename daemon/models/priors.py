"""Keeps each model's prior over places on the models topic, long after the model is pruned, for `geoloc count`."""

import logging

from ..kafka.errors import BrokerError
from .catalog import Catalog
from .log import ModelLog
from .topic import key

log = logging.getLogger(__name__)

KEPT_PRIORS = 1000


def publish_prior(models: ModelLog, model_id: str, prior: bytes) -> None:
    """A model is worth serving even where its prior is refused."""
    try:
        if prior:
            models.write(key("prior", model_id), prior)
    except BrokerError as error:
        log.warning("The prior of %s is not stored, so counts will lack it once it is pruned. %s", model_id, error)


def read_prior(models: ModelLog, model_id: str) -> bytes | None:
    prior_key = key("prior", model_id)
    offset = models.catalog.priors.get(prior_key)
    return None if offset is None else models.value_at(prior_key, offset)


def surplus_priors(catalog: Catalog) -> list[str]:
    """The keys of all but the newest, and those of the models that are still listed."""
    listed = {key("prior", model_id) for model_id in catalog.listings}
    return [
        each for each in sorted(catalog.priors, key=catalog.priors.__getitem__)[:-KEPT_PRIORS] if each not in listed
    ]
