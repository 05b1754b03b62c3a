"""Retrainers share a salt for user ids, so that one can tell which users another's model has seen."""

import logging
import secrets

from msgspec.structs import replace

from ..kafka.clients import open_topic
from ..models.log import ModelLog
from ..models.topic import SALT_KEY, encode
from ..settings import Settings
from . import history
from .store import Store

log = logging.getLogger(__name__)


def agree_on_salt(settings: Settings, store: Store, models: ModelLog) -> None:
    """For the operator's own salt, the topic's record stays empty. A topic with no such record is new."""
    chosen, shared, own = settings.privacy.user_salt, models.sync().salt, store.fact("salt")
    is_new = shared is None
    was_lost = is_new and own is not None and _has_the_same_input(settings, store)
    salt = str(chosen or shared or (own if was_lost and not store.fact("salt_is_secret") else secrets.token_hex(16)))
    if was_lost:
        log.error(
            "The models topic %s has been lost, with its models and any pin. Running locators keep their model until "
            "the next scheduled one, and a pinned one until you pin, unpin or promote.",
            settings.topics.models,
        )
        history.record(replace(history.remembered(store), topic_was_lost=True), models, store)
    if salt != own or (is_new and not was_lost):
        if own is not None:
            change = "The salt for user ids has changed" if was_lost or not is_new else "The models topic is new"
            log.warning("%s, so the store is being rebuilt from the input topic.", change)
        store.start_afresh(salt)
    store.set_fact("salt_is_secret", bool(chosen))  # Then it must never be written to a topic.
    if (record := "" if chosen else salt) != shared:
        models.write(SALT_KEY, encode(record))
        models.sync()


def _has_the_same_input(settings: Settings, store: Store) -> bool:
    """Not so after a move to another cluster, where the store's offsets and windows mean nothing."""
    with open_topic(settings, settings.topics.input) as topic:
        topic_id = topic.layout().topic_id
    return bool(topic_id) and topic_id == store.input_id
