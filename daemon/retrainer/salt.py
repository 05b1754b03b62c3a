"""Retrainers share a salt for user ids, so that one can tell which users another's model has seen."""

import logging
import secrets

from ..models.log import ModelLog
from ..models.topic import SALT_KEY, encode
from .store import Store

log = logging.getLogger(__name__)


def agree_on_salt(chosen: str | None, store: Store, models: ModelLog) -> None:
    """`chosen` is the operator's own, for which the topic's record stays empty.

    A topic with no such record is new, as after a move to another cluster, where the store's offsets mean nothing.
    """
    shared, own = models.sync().salt, store.fact("salt")
    salt = str(chosen or shared or secrets.token_hex(16))
    if shared is None or salt != own:
        if own is not None:
            change = "The models topic is new" if shared is None else "The salt for user ids has changed"
            log.warning("%s, so the store is being rebuilt from the input topic.", change)
        store.start_afresh(salt)
    if (record := "" if chosen else salt) != shared:
        models.write(SALT_KEY, encode(record))
        models.sync()
