"""The located record, as a subscriber reads it."""

from typing import TYPE_CHECKING, Any, Literal

import msgspec

from ..errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..density.mixtures import Mixtures
    from ..ragged import Array
    from ..regions.region import Region

SCHEMA_VERSION = 1


class Point(msgspec.Struct, gc=False):
    lon: float
    lat: float


class Density(msgspec.Struct, gc=False):
    weights: list[float]
    means: list[tuple[float, float]]
    covariances: list[tuple[float, float, float]]


class RegionArea(msgspec.Struct, gc=False):
    coverage: float
    area_km2: float


class EvidenceItem(msgspec.Struct, gc=False):
    field: str
    ngram: str
    weight: float
    gazetteer: bool = False
    retweeted: bool = False  # The words are from the retweeted author's profile.


class OwnGeotag(msgspec.Struct, gc=False):
    lon: float
    lat: float
    radius_km: float


class Country(msgspec.Struct, gc=False):
    code: str
    probability: float


class Place(msgspec.Struct, gc=False):
    level: str  # town, county, subdivision or country
    name: str
    probability: float


class Division(msgspec.Struct, gc=False):
    """A subdivision or a county."""

    code: str
    name: str
    probability: float


class City(msgspec.Struct, gc=False):
    name: str
    country: str
    distance_km: float


class Record(msgspec.Struct, gc=False, omit_defaults=True):
    """One post's estimate. Its methods need no model and no daemon, and raise GeolocError if it has no density."""

    schema: int
    id: str
    created_at: str | None
    model: str
    status: Literal["located", "no_evidence"]
    point: Point | None
    density: Density | None
    regions: list[RegionArea]
    evidence: list[EvidenceItem]
    geotag: OwnGeotag | None
    countries: list[Country]
    city: City | None
    probabilities: dict[str, float] | None = None
    # Records of the first release lack these.
    place: Place | None = None
    subdivisions: list[Division] = []
    counties: list[Division] = []

    @staticmethod
    def decode(value: bytes | str) -> "Record":
        """Read a message of the output topic, in msgpack or JSON, or a line that `geoloc locate` printed."""
        try:
            if isinstance(value, str) or value.lstrip().startswith(b"{"):
                return msgspec.json.decode(value, type=Record)
            return msgspec.msgpack.decode(value, type=Record)
        except (msgspec.DecodeError, ValueError, RecursionError) as error:
            raise InputError(f"not a located record ({error}): give the output of geolocd") from error

    def density_at(self, lon: "ArrayLike", lat: "ArrayLike") -> Any:
        """The probability per square degree: a float at one position, or an array at many."""
        import numpy as np

        from ..density.sampling import densities_at

        lon, lat = np.broadcast_arrays(lon, lat)
        densities = densities_at(self._located(), lon.reshape(1, -1), lat.reshape(1, -1)).reshape(lon.shape)
        return densities.astype(np.float64) if lon.ndim else float(densities)

    def sample(self, count: int, seed: int | None = 0) -> "Array":
        """(count, 2) independent draws of `[lon, lat]`."""
        import numpy as np

        from ..density.sampling import Samples

        _, weights, means, covariances = self._located()
        random = np.random.default_rng(seed)
        drawn = random.choice(len(weights), count, p=weights)
        factors = np.linalg.cholesky(covariances[:, [[0, 1], [1, 2]]])[drawn]
        points = means[drawn] + np.einsum("nij,nj->ni", factors, random.standard_normal((count, 2)))
        return Samples(*points.T).positions()

    def region_geojson(self, coverage: float = 0.9) -> dict[str, Any]:
        """The smallest region that holds the origin with this probability."""
        from ..regions.prediction import prediction_region

        return prediction_region(self._located(), 0, coverage)

    def probability(self, region: "Region | dict[str, Any]") -> float:
        """The probability that the post came from a region. For many records, make the `Region` once."""
        from ..regions.region import Region

        region = region if isinstance(region, Region) else Region.from_geojson(region)
        return float(region.probabilities(self._located())[0])

    def mixtures(self) -> "Mixtures":
        """Private: the density as a batch of one, which is empty without evidence."""
        import numpy as np

        from ..density.mixtures import Mixtures

        if self.density is None:
            return Mixtures.with_sizes([0])
        weights, means, covariances = map(np.array, msgspec.structs.astuple(self.density))
        if not (
            len(weights) == len(means) == len(covariances) > 0
            and all(np.isfinite(column).all() for column in (weights, means, covariances))
            and (weights >= 0).all()
            and weights.any()
            and (covariances[:, 0] > 0).all()
            and (covariances[:, 0] * covariances[:, 2] > covariances[:, 1] ** 2).all()
        ):
            raise InputError(
                f"the density of record {self.id!r} is not a mixture: give the output of geolocd unchanged"
            )
        return Mixtures(np.array([0, len(weights)]), weights / weights.sum(), means * 1.0, covariances * 1.0)

    def _located(self) -> "Mixtures":
        if self.density is None:
            raise InputError(f"record {self.id!r} has no density: skip records whose status is no_evidence")
        return self.mixtures()
