"""What a listing says of its model."""

from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

from .topic import Span

if TYPE_CHECKING:
    from geoloc.models.model import Model


def describe(model: "Model") -> dict[str, Any]:
    """The listing's fields, and the prior that is published beside it."""
    from geoloc.models.prior import prior_of

    return {
        "model_id": model.id,
        "algorithm": model.options.algorithm,
        "tweets": model.training_posts,
        "profile_tweets": model.provenance.profile_posts,
        "training_span": model.window_ms,
        "prior": prior_of(model).encode(),
    }


def time_text(time_ms: int) -> str:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=time_ms)
    return moment.isoformat(timespec="seconds").replace("+00:00", "Z")


def span_text(span: Span | None) -> str:
    """As an ISO 8601 interval."""
    return "/".join(map(time_text, span)) if span else "no window"
