"""Turns estimates into located records."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import msgspec
import numpy as np

from ..errors import InputError
from ..estimators.estimator import Estimates
from ..places.atlas import atlas
from ..posts.post import Post
from .columns import COVERAGES, columns_of
from .record import SCHEMA_VERSION, Record

if TYPE_CHECKING:
    from ..regions.region import Region

CONTENT_TYPES = {"msgpack": "application/msgpack", "json": "application/json"}


class RecordWriter:
    """Several threads may share one."""

    def __init__(
        self, format: str = "msgpack", regions: "Mapping[str, Region] | None" = None, precision_floor_km: float = 0.0
    ) -> None:
        if not 0 <= precision_floor_km <= 20_000:
            raise InputError(f"the precision floor is {precision_floor_km} km: give a distance from 0 to 20000")
        self.content_type = CONTENT_TYPES[format]
        self._encode = msgspec.json.encode if format == "json" else msgspec.msgpack.encode
        self._regions = regions or {}
        self._precision_floor_km = precision_floor_km

    def records(self, model_id: str, posts: Sequence[Post], estimates: Estimates) -> list[Record]:
        return [Record.decode(value) for value in self.encode(model_id, posts, estimates)]

    def encode(self, model_id: str, posts: Sequence[Post], estimates: Estimates) -> list[bytes]:
        columns, places = columns_of(posts, estimates, self._regions, self._precision_floor_km), atlas()
        values = []
        for row, (post, (first, end)) in enumerate(zip(posts, pairwise(columns.mixtures.offsets), strict=True)):
            located = end > first
            time = post.created_at_ms
            record = {
                "schema": SCHEMA_VERSION,
                "id": post.id,
                "created_at": None if time is None else f"{np.datetime64(time // 1000, 's')}Z",
                "model": model_id,
                "status": "located" if located else "no_evidence",
                "point": dict(zip(("lon", "lat"), columns.points[row].tolist(), strict=True)) if located else None,
                "density": {
                    name: getattr(columns.mixtures, name)[first:end].tolist()
                    for name in ("weights", "means", "covariances")
                }
                if located
                else None,
                "regions": [
                    {"coverage": coverage, "area_km2": int(area)}
                    for coverage, area in zip(COVERAGES, columns.areas_km2[row], strict=True)
                    if located
                ],
                "evidence": [
                    {"field": field, "ngram": ngram, "weight": weight, "gazetteer": bool(named)}
                    for (field, ngram, weight), named in zip(
                        columns.evidence.of(row),
                        columns.evidence.from_gazetteer[columns.evidence.offsets[row] :],
                        strict=False,
                    )
                ],
                "geotag": dict(zip(("lon", "lat", "radius_km"), columns.geotags[row].tolist(), strict=True))
                if post.geotag
                else None,
                "countries": [
                    {"code": str(places.country_codes[country]), "probability": float(probability)}
                    for country, probability in zip(
                        columns.countries[row], columns.country_probabilities[row], strict=True
                    )
                    if located and probability
                ],
                "city": {
                    "name": str(places.city_names[columns.cities[row]]),
                    "country": str(places.country_codes[places.city_countries[columns.cities[row]]]),
                    "distance_km": float(columns.city_distances_km[row]),
                }
                if located
                else None,
            }
            if self._regions:
                shares = columns.region_probabilities[row].tolist()
                record["probabilities"] = dict(zip(self._regions, shares, strict=True)) if located else {}
            values.append(self._encode(record))
        return values
