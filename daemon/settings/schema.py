"""Every setting, with its type and its default."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from msgspec import Meta, Struct, field

from geoloc.estimators.options import DEFAULT_ALGORITHM, TrainingOptions

if TYPE_CHECKING:
    from geoloc.regions.region import Region

_MINUTE_MS = 60_000
_DAY_MS = 24 * 60 * _MINUTE_MS
CLOCK_SKEW_MS = 10 * _MINUTE_MS  # A tweet dated further ahead of the wall clock than this is a stray.

DURATION = Meta(description="duration")
Duration = Annotated[int, DURATION]
Count = Annotated[int, Meta(ge=1)]
Names = str | tuple[str, ...]  # One name, which may hold commas, or a list.


class Secret(str):
    """Text that stays out of sight when the object that holds it is printed or logged."""

    def __repr__(self) -> str:
        return "'***'"


class ClientKeys(NamedTuple):
    """What `kafka.client` may hold. Only the code that makes the clients knows."""

    types: dict[str, Any]
    reserved: frozenset[str]


class KafkaSettings(Struct, frozen=True):
    bootstrap_servers: tuple[str, ...] = ("127.0.0.1:9092",)
    group: str = "geoloc"
    delivery: Literal["at_least_once", "exactly_once"] = "at_least_once"
    library: Literal["kafka-python", "librdkafka"] = "kafka-python"
    client: dict[str, Any] = {}


class TopicSettings(Struct, frozen=True):
    input: str = "tweets"
    output: str = "located-tweets"
    dead_letter: str = "tweets-dead-letter"
    models: str = "geoloc-models"
    partitions: Count = 4
    replication_factor: Count | None = None


class InputSettings(Struct, frozen=True):
    fields: dict[str, Names] = {}


class OutputSettings(Struct, frozen=True):
    format: Literal["msgpack", "json"] = "msgpack"
    regions: dict[str, Path] = {}
    precision_floor_km: Annotated[float, Meta(ge=0, le=20_000)] = 0.0

    def load_regions(self) -> dict[str, "Region"]:
        if not self.regions:
            return {}
        from geoloc.regions.region import Region

        return {name: Region.from_file(path) for name, path in self.regions.items()}


class ModelSettings(TrainingOptions, frozen=True):
    initial: str | None = "gazetteer"
    keep: Count = 5

    @property
    def training_options(self) -> TrainingOptions:
        return TrainingOptions(**{name: getattr(self, name) for name in TrainingOptions.__struct_fields__})


class ScheduleSettings(Struct, frozen=True):
    training_ms: Duration = field(default=_DAY_MS, name="training")
    gap_ms: Duration = field(default=0, name="gap")
    test_ms: Duration = field(default=_DAY_MS, name="test")
    stride_ms: Duration = field(default=_DAY_MS, name="stride")
    lateness_ms: Duration = field(default=_MINUTE_MS, name="lateness")
    idle_timeout_ms: Duration = field(default=_MINUTE_MS, name="idle_timeout")
    min_tweets: Count = 1000
    reach_back_ms: Duration = field(default=90 * _DAY_MS, name="reach_back")
    enough_users: Count = 30_000

    @property
    def promotion_delay_ms(self) -> int:
        """From a window's end until its model is current."""
        return max(self.gap_ms, self.lateness_ms)


class CollectSettings(Struct, frozen=True):
    jetstream_url: str = "wss://jetstream2.us-east.bsky.network/subscribe"
    profiles_url: str | None = "https://public.api.bsky.app"
    keywords: tuple[str, ...] | None = None
    languages: tuple[str, ...] | None = None
    cached_profiles: Annotated[int, Meta(ge=1000)] = 100_000
    http_port: Annotated[int, Meta(ge=0, le=65535)] | None = None


class PrivacySettings(Struct, frozen=True):
    user_salt: Secret | None = None


class HttpSettings(Struct, frozen=True):
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 9464


class MetricsSettings(Struct, frozen=True):
    subdivisions_of: tuple[str, ...] | None = None


class LogSettings(Struct, frozen=True):
    format: Literal["text", "json"] = "text"
    level: Literal["debug", "info", "warning", "error"] = "info"


class Settings(Struct, frozen=True):
    kafka: KafkaSettings = field(default_factory=KafkaSettings)
    topics: TopicSettings = field(default_factory=TopicSettings)
    input: InputSettings = field(default_factory=InputSettings)
    output: OutputSettings = field(default_factory=OutputSettings)
    model: ModelSettings = field(default_factory=ModelSettings)
    schedule: ScheduleSettings = field(default_factory=ScheduleSettings)
    collect: CollectSettings = field(default_factory=CollectSettings)
    privacy: PrivacySettings = field(default_factory=PrivacySettings)
    state_dir: Path = Path("state")
    http: HttpSettings = field(default_factory=HttpSettings)
    metrics: MetricsSettings = field(default_factory=MetricsSettings)
    log: LogSettings = field(default_factory=LogSettings)

    @property
    def reach_back_ms(self) -> int:
        """The paper's algorithms keep the paper's strict windows."""
        return self.schedule.reach_back_ms if self.model.algorithm == DEFAULT_ALGORITHM else 0
