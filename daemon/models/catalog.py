"""What the models topic says, folded from its records. It holds the chunks' places, and none of their bytes."""

import logging
import re
from typing import NamedTuple

import msgspec

from .topic import (
    FORMAT_VERSION,
    HISTORY_KEY,
    PIN_KEY,
    PROGRESS_KEY,
    SALT_KEY,
    Blob,
    Choice,
    History,
    Listing,
    Progress,
    Promotion,
)

log = logging.getLogger(__name__)

_KEY = re.compile(r"v(\d{1,6})/([a-z]+)/(.+)", re.ASCII)


class ChunkPlace(NamedTuple):
    offset: int
    written_ms: int


class Catalog:
    def __init__(self) -> None:
        self.listings: dict[str, Listing] = {}  # By model id.
        self.promotions: dict[str, Promotion] = {}  # By key, as are the chunks.
        self.chunks: dict[str, ChunkPlace] = {}
        self.priors: dict[str, int] = {}  # Their offsets, by key.
        self.pin: Choice | None = None
        self.pin_was_written = False  # Whether anyone has pinned or unpinned on this topic.
        self.salt: str | None = None
        self.history = History()
        self.progress: Progress | None = None
        self._warned: set[str] = set()

    def apply(self, key: str, value: bytes | None, offset: int, written_ms: int) -> None:
        """Take in one record. One that cannot be understood changes nothing."""
        parts = _KEY.fullmatch(key)
        if parts is None:
            self._warn("The models topic holds records that are not ours. Give topics.models a topic of its own.")
        elif int(parts[1]) > FORMAT_VERSION:
            self._warn("Ignoring what a newer release wrote to the models topic. Upgrade geolocd here to use it.")
        else:
            try:
                self._apply(key, parts[2], parts[3], value, ChunkPlace(offset, written_ms))
            except (msgspec.DecodeError, UnicodeDecodeError):
                self._warn(f"Ignoring a damaged {parts[2]} record on the models topic. Publish or pin the model again.")

    def _apply(self, key: str, kind: str, name: str, value: bytes | None, place: ChunkPlace) -> None:
        if key == PIN_KEY:
            self.pin = None if value is None else msgspec.json.decode(value, type=Choice)
            self.pin_was_written = True
        elif key == HISTORY_KEY:
            self.history = History() if value is None else msgspec.json.decode(value, type=History)
        elif key == PROGRESS_KEY:
            self.progress = None if value is None else msgspec.json.decode(value, type=Progress)
        elif key == SALT_KEY:
            self.salt = None if value is None else msgspec.json.decode(value, type=str)
        elif value is None:
            self.chunks.pop(key, None)
            self.promotions.pop(key, None)
            self.priors.pop(key, None)
            if kind == "listing":
                self.listings.pop(name, None)
        elif kind == "chunk":
            self.chunks[key] = place
        elif kind == "prior":
            self.priors[key] = place.offset
        elif kind == "listing":
            self.listings[name] = msgspec.json.decode(value, type=Listing)
        elif kind == "promotion":
            self.promotions[key] = msgspec.json.decode(value, type=Promotion)

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            log.warning(message)

    @property
    def current(self) -> Promotion | None:
        """The model that is served when none is pinned."""
        return next(iter(self.ranked()), None)

    @property
    def choices(self) -> list[Choice]:
        """The model to serve, and after it those to fall back on."""
        return [*([self.pin] if self.pin else []), *self.ranked()]

    def ranked(self) -> list[Promotion]:
        """Highest first."""
        return sorted(self.promotions.values(), key=lambda each: (each.rank, each.model_id), reverse=True)

    def offsets(self, blob: Blob) -> tuple[int, ...]:
        """Where those of the blob's chunks that are present lie."""
        return tuple(self.chunks[key].offset for key in blob.chunk_keys() if key in self.chunks)

    def in_order(self) -> list[Listing]:
        """Oldest first."""
        return sorted(self.listings.values(), key=lambda listing: (listing.published_ms, listing.rank))

    def outranks_current(self, listing: Listing) -> bool:
        current = self.current
        return listing.kind != "published" and (current is None or listing.rank > current.rank)

    def awaits_promotion(self, listing: Listing) -> bool:
        return listing.refusal is None and self.outranks_current(listing)

    def was_promoted(self, listing: Listing) -> bool:
        return any(promotion.model_id == listing.model_id for promotion in self.promotions.values())

    def stands_refused(self, listing: Listing) -> bool:
        return listing.refusal is not None and not self.was_promoted(listing)

    def status(self, listing: Listing) -> str:
        current = self.current
        if self.pin and self.pin.model_id == listing.model_id:
            return "pinned"
        if current and current.model_id == listing.model_id:
            return "behind pin" if self.pin else "current"
        if self.was_promoted(listing):
            return "replaced"
        if listing.refusal:
            return "refused"
        return "waiting" if self.awaits_promotion(listing) else "unused"
