"""Keeps up the record of what later windows must know of earlier ones, whose listings are soon pruned."""

import msgspec
from msgspec.structs import replace

from ..models.catalog import Catalog
from ..models.log import ModelLog
from ..models.topic import HISTORY_KEY, History, encode
from .agenda import Agenda
from .store import Store


def brought_up_to_date(catalog: Catalog, agenda: Agenda, store: Store, enough_users: int) -> History:
    """With the verdicts that the topic shows, and without the part of the past that no thin window could need."""
    history, kept = catalog.history, agenda.retention
    if catalog.current and catalog.current.rank.settled:
        history = replace(history, reference_spans=catalog.current.reference_spans, topic_was_lost=False)
    if not agenda.reaches_back:
        return replace(history, refused_spans=())
    geotags_from_ms, profiles_from_ms = (
        store.enough_since_ms(kept, by_profile, enough_users) for by_profile in (False, True)
    )
    return replace(
        history,
        refused_spans=tuple(span for span in agenda.refused_spans if span[1] > min(kept.reach)),
        geotags_from_ms=later(history.geotags_from_ms, geotags_from_ms),
        profiles_from_ms=later(history.profiles_from_ms, profiles_from_ms),
    )


def later(*times_ms: int | None) -> int | None:
    return max((each for each in times_ms if each is not None), default=None)


def record(history: History, models: ModelLog, store: Store) -> None:
    """The topic's copy is for standbys, and the store's for when the topic is lost."""
    if history != models.catalog.history:
        models.write(HISTORY_KEY, encode(history))
        models.sync()
    if history != remembered(store):
        store.set_fact("history", encode(history).decode())


def remembered(store: Store) -> History:
    return msgspec.json.decode(store.fact("history") or "{}", type=History)
