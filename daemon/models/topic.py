"""The format of the models topic: one compacted partition, whose keys read `v1/KIND/NAME`.

A chunk's value is raw bytes of a model file. Every other value is one of the structs here, as JSON.
"""

import hashlib
from typing import Annotated, Literal, NamedTuple

import msgspec
from msgspec import Meta, Struct

FORMAT_VERSION = 1
CHUNK_BYTES = 512 * 1024  # Half of Kafka's usual limit on a message.

Span = tuple[int, int]  # Half-open, in milliseconds since 1970.
Kind = Literal["early", "scheduled", "published"]


class Blob(Struct, frozen=True):
    """The bytes of a model file. Chunks are keyed by content, so those of two writers can never mix."""

    sha256: Annotated[str, Meta(pattern="^[0-9a-f]{64}$")]
    size_bytes: Annotated[int, Meta(ge=1)]
    chunks: Annotated[int, Meta(ge=1, le=1_000_000)]

    @property
    def name(self) -> str:
        return f"{self.sha256[:24]}-{self.chunks}"

    def chunk_keys(self) -> list[str]:
        return [key("chunk", f"{self.name}/{index}") for index in range(self.chunks)]


class Comparison(Struct, frozen=True):
    """A new model against the current one, on the reference set."""

    against: str
    users: int
    energy_km: float
    current_energy_km: float
    clearly_worse: bool


class Listing(Struct, frozen=True, kw_only=True):
    """A model whose chunks have all been written. Being listed does not make it current."""

    model_id: str
    blob: Blob
    kind: Kind
    algorithm: str
    tweets: int
    published_ms: int
    training_span: Span | None = None
    test_span: Span | None = None
    training_seconds: float | None = None
    profile_tweets: int = 0  # Those of `tweets` that have no geotag, and are labelled by their author's profile.
    reached_back_ms: int | None = None  # The date of its oldest tweet, if that is before its window.
    comparison: Comparison | None = None
    home_comparison: Comparison | None = None  # By the hidden-home test.
    refusal: str | None = None
    scores: dict[str, int | float | None] | None = None  # Empty if the test window held nothing to score.

    @property
    def key(self) -> str:
        return key("listing", self.model_id)

    @property
    def rank(self) -> "Rank":
        """Where the retrainer's own promotion would place it."""
        if self.kind == "scheduled" and self.training_span:
            return Rank(True, self.training_span[1], 0)
        return Rank(False, 0, self.tweets)


class Rank(NamedTuple):
    """The promotion of highest rank is current, wherever it lies in the topic. So a stale writer changes nothing."""

    settled: bool  # False for an early model, which any other outranks.
    window_end_ms: int
    serial: int


class Choice(Struct, frozen=True):
    """All that a locator needs to fetch a model. Under `PIN_KEY` it outranks every promotion."""

    model_id: str
    blob: Blob


class Promotion(Choice, frozen=True):
    rank: Rank
    reference_spans: tuple[Span, ...] = ()  # The accepted windows whose held-out users judge the next model.
    offsets: dict[int, int] = {}  # Where each input partition's time reached the moment when it became current.
    input_id: str = ""  # Of the topic that those offsets are in.
    by_operator: bool = False

    @property
    def key(self) -> str:
        settled, window_end_ms, serial = self.rank
        return key("promotion", f"{settled:d}.{window_end_ms}.{serial}/{self.model_id}")


class History(Struct, frozen=True):
    """What later windows must know of earlier ones."""

    refused_spans: tuple[Span, ...] = ()  # No later window reaches back into these,
    geotags_from_ms: int | None = None  # nor to before these times.
    profiles_from_ms: int | None = None
    reference_spans: tuple[Span, ...] = ()  # The current model's, for when its promotion is lost with the topic.
    topic_was_lost: bool = False  # Until the next scheduled model is promoted, or an operator promotes one.


class Progress(Struct, frozen=True):
    """How far a replay's retrainer has come. Any promotion to come will have these offsets or higher ones."""

    offsets: dict[int, int]
    decided_ms: int | None = None  # Nor will it take effect before this. None: the stream has stopped at the offsets.
    input_id: str = ""


def key(kind: str, name: str) -> str:
    return f"v{FORMAT_VERSION}/{kind}/{name}"


PIN_KEY = key("pin", "all")
SALT_KEY = key("salt", "users")
HISTORY_KEY = key("history", "all")
PROGRESS_KEY = key("progress", "all")


def encode(value: Listing | Choice | History | Progress | str) -> bytes:
    return msgspec.json.encode(value)


def split(data: bytes, chunk_bytes: int = CHUNK_BYTES) -> tuple[Blob, dict[str, bytes]]:
    """A model file's description, and its chunks by key."""
    chunks = [data[start : start + chunk_bytes] for start in range(0, len(data), chunk_bytes)]
    blob = Blob(hashlib.sha256(data).hexdigest(), len(data), len(chunks))
    return blob, dict(zip(blob.chunk_keys(), chunks, strict=True))
