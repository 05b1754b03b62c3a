"""Keeps the models topic from growing for ever, without ever losing the current or the pinned model."""

import logging
from collections.abc import Set
from contextlib import suppress

from ..kafka.clients import open_admin
from ..kafka.errors import KafkaFault
from ..settings import Settings
from .catalog import Catalog
from .log import ModelLog
from .priors import surplus_priors
from .topic import Listing, encode

log = logging.getLogger(__name__)

# Chunks that nothing names may belong to a model that is still being written.
ORPHAN_AGE_MS = 3_600_000


def surplus(catalog: Catalog, keep: int) -> list[Listing]:
    """All but the newest `keep` models, those chosen, and those that still await their promotion or their test."""
    chosen = _chosen_ids(catalog)
    return [
        listing
        for listing in catalog.in_order()[:-keep]
        if listing.model_id not in chosen
        and not catalog.awaits_promotion(listing)
        and not (listing.test_span and listing.scores is None)
    ]


def prune(models: ModelLog, keep: int, now_ms: int, in_use: Set[str] = frozenset()) -> None:
    """Unlist first and look again, since someone may be pinning one of these very models."""
    unlisted = [listing for listing in surplus(models.catalog, keep) if listing.model_id not in in_use]
    for listing in unlisted:
        models.write(listing.key, None)
    catalog = models.sync()
    chosen = _chosen_ids(catalog)
    spared = [listing for listing in unlisted if listing.model_id in chosen]
    for listing in spared:
        models.write(listing.key, encode(listing))

    kept_ids = chosen | set(catalog.listings)
    stale = [key for key, promotion in catalog.promotions.items() if promotion.model_id not in kept_ids]
    blobs = [listing.blob for listing in (*catalog.listings.values(), *spared)]
    blobs += [choice.blob for choice in catalog.choices if choice.model_id in kept_ids]
    needed = {key for blob in blobs for key in blob.chunk_keys()}
    released = {key for listing in unlisted for key in listing.blob.chunk_keys()}
    stale += [
        key
        for key, place in catalog.chunks.items()
        if key not in needed and (key in released or place.written_ms < now_ms - ORPHAN_AGE_MS)
    ]
    stale += surplus_priors(catalog)
    for key in stale:
        models.write(key, None)
    if spared or stale:
        models.sync()


def warn_unless_compacted(settings: Settings) -> None:
    """A topic that someone else created may drop its records by age, the current model's among them."""
    topic = settings.topics.models
    with suppress(KafkaFault), open_admin(settings) as admin:  # We may not be allowed to ask.
        if (policy := admin.topic_config(topic, "cleanup.policy")) not in (None, "compact"):
            log.warning(
                "The topic %s has cleanup.policy=%s, so Kafka may drop the current model. Set it to compact.",
                *(topic, policy),
            )


def _chosen_ids(catalog: Catalog) -> set[str]:
    return {choice.model_id for choice in (catalog.current, catalog.pin) if choice}
