"""Turns estimates into located records."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from ..errors import InputError
from ..estimators.estimator import Estimates
from ..places.places import Places, shipped_places
from ..posts.post import Post
from .columns import columns_of
from .encoding import encode_records
from .named_places import NamedPlaces
from .record import Record

if TYPE_CHECKING:
    from ..regions.region import Region

CONTENT_TYPES = {"msgpack": "application/msgpack", "json": "application/json"}


class RecordWriter:
    """Several threads may share one."""

    def __init__(
        self,
        format: str = "msgpack",
        regions: "Mapping[str, Region] | None" = None,
        precision_floor_km: float = 0.0,
        places: Places | None = None,
    ) -> None:
        if not 0 <= precision_floor_km <= 20_000:
            raise InputError(f"the precision floor is {precision_floor_km} km: give a distance from 0 to 20000")
        self.content_type = CONTENT_TYPES[format]
        self._is_json = format == "json"
        self._places = places or shipped_places()
        self._regions = regions or {}
        self._precision_floor_km = precision_floor_km

    def records(self, model_id: str, posts: Sequence[Post], estimates: Estimates) -> list[Record]:
        return [Record.decode(value) for value in self.encode(model_id, posts, estimates)]

    def encode(
        self,
        model_id: str,
        posts: Sequence[Post],
        estimates: Estimates,
        on_places: Callable[[NamedPlaces], None] | None = None,
    ) -> list[bytes]:
        """`on_places` is shown the places that the records list."""
        columns = columns_of(self._places, posts, estimates, self._regions, self._precision_floor_km)
        if on_places:
            on_places(columns.named)
        return encode_records(self._is_json, self._places, model_id, posts, columns, list(self._regions))
