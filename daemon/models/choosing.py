"""Publishing a model, and making it the one that is served."""

from typing import Any

from msgspec.structs import replace

from geoloc.errors import GeolocError, InputError

from .catalog import Catalog
from .log import ModelLog
from .priors import publish_prior
from .topic import PIN_KEY, Choice, Listing, Promotion, Rank, Span, encode

REFERENCE_WINDOWS = 3


def publish(models: ModelLog, data: bytes, now_ms: int, prior: bytes = b"", **description: Any) -> Listing:
    """Write the chunks, and only then the listing. `description` holds the listing's other fields."""
    listing = Listing(blob=models.upload(data), published_ms=now_ms, **description)
    publish_prior(models, listing.model_id, prior)
    models.write(listing.key, encode(listing))
    return listing


def publish_offline(models: ModelLog, data: bytes, now_ms: int, prior: bytes = b"", **description: Any) -> None:
    """A model that is listed already gets sound chunks, and keeps its kind and its scores."""
    if listed := models.catalog.listings.get(description["model_id"]):
        publish_prior(models, listed.model_id, prior)
        models.write(listed.key, encode(replace(listed, blob=models.upload(data), published_ms=now_ms)))
    else:
        publish(models, data, now_ms, prior, kind="published", **description)


def find(catalog: Catalog, name: str) -> Listing:
    """The model with this id, or the only one whose id starts or ends so."""
    if name in catalog.listings:
        return catalog.listings[name]
    found = [each for each in catalog.in_order() if each.model_id.startswith(name) or each.model_id.endswith(name)]
    if len(found) == 1:
        return found[0]
    problem = f"{len(found)} models match" if found else "No model on the topic matches"
    raise InputError(f"{problem} {name!r}. Take an id from `geoloc models list`.")


def promotion_on_schedule(listing: Listing, current: Promotion | None, lost_spans: tuple[Span, ...] = ()) -> Promotion:
    """The retrainer's own promotion. A scheduled window joins the reference set, and the oldest leaves.

    `lost_spans` were the reference set on a topic that has been lost.
    """
    spans = current.reference_spans if current and current.rank.settled else lost_spans
    if listing.kind == "scheduled" and listing.training_span:
        spans = (*spans, listing.training_span)[-REFERENCE_WINDOWS:]
    return Promotion(listing.model_id, listing.blob, listing.rank, spans)


def promotion_by_operator(listing: Listing, current: Promotion | None) -> Promotion:
    """Outranks the current model, but not the next window's.

    To overrule a refusal is to say that the stream has changed, so the reference set starts again from that window.
    """
    rank, spans = Rank(True, 0, 0), current.reference_spans if current else ()
    if current and current.rank.settled:
        rank = current.rank._replace(serial=current.rank.serial + 1)
    if listing.rank > rank and listing.training_span:
        rank = listing.rank
        spans = (listing.training_span,) if listing.refusal else promotion_on_schedule(listing, current).reference_spans
    return Promotion(listing.model_id, listing.blob, rank, spans, by_operator=True)


def promote(models: ModelLog, listing: Listing) -> None:
    promotion = promotion_by_operator(listing, models.catalog.current)
    _choose(models, promotion.key, promotion, undo=None)


def pin(models: ModelLog, listing: Listing) -> None:
    _choose(models, PIN_KEY, Choice(listing.model_id, listing.blob), undo=models.catalog.pin)


def unpin(models: ModelLog) -> None:
    models.write(PIN_KEY, None)


def _choose(models: ModelLog, key: str, choice: Choice, undo: Choice | None) -> None:
    models.write(key, encode(choice))
    # If the listing is still there, whoever removes it later will see this choice and spare the chunks.
    if choice.model_id not in models.sync().listings:
        models.write(key, encode(undo) if undo else None)
        raise GeolocError(f"The model {choice.model_id} was removed just now. Choose another, or raise model.keep.")
