"""The parts of a located record that counting needs. Decoding only these is several times quicker."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import chain
from typing import Annotated

import msgspec
import numpy as np

from ..density.mixtures import Mixtures
from ..errors import InputError
from ..ragged import Array, offsets_from_lengths, row_of_each, row_sums
from ..records.record import Density

_Probability = Annotated[float, msgspec.Meta(ge=0, le=1)]
UNDATED = np.iinfo(np.int64).min
_DATES_MS = -(2**41), 2**45  # From 1900 to past 3000, which every time zone can show.


class Share(msgspec.Struct, gc=False):
    code: str
    probability: _Probability


class _Named(msgspec.Struct, gc=False):
    """Only its presence matters."""


class Answer(msgspec.Struct, gc=False):
    schema: int
    id: str
    created_at: datetime | None
    model: str
    status: str
    countries: list[Share]
    # Records of the first release lack these.
    place: _Named | None = None
    subdivisions: list[Share] = []
    counties: list[Share] = []


class DenseAnswer(Answer, gc=False):
    density: Density | None = None


_JSON = {kind: msgspec.json.Decoder(kind) for kind in (Answer, DenseAnswer)}
_MSGPACK = {kind: msgspec.msgpack.Decoder(kind) for kind in (Answer, DenseAnswer)}


def decode_answer(value: bytes, with_density: bool = False) -> Answer:
    """From JSON or msgpack. It has its density if that is asked for, or if it names no place below a country."""
    decoders = _JSON if value[:16].lstrip()[:1] in b"{" else _MSGPACK
    try:
        if not with_density and ((answer := decoders[Answer].decode(value)).place or answer.subdivisions):
            return answer
        answer = decoders[DenseAnswer].decode(value)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise InputError(f"not a located record ({error})") from error
    assert isinstance(answer, DenseAnswer)
    if (density := answer.density) and not _is_mixture(density):
        raise InputError("its density is not a mixture")
    return answer


def times_ms(answers: Sequence[Answer]) -> Array:
    def seconds(time: datetime | None) -> float:
        return np.nan if time is None else (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()

    times = np.rint(np.array([seconds(answer.created_at) for answer in answers]) * 1000)
    return np.where((times > _DATES_MS[0]) & (times < _DATES_MS[1]), times, UNDATED).astype(np.int64)


def mixtures_of(answers: Sequence[Answer]) -> Mixtures:
    """Empty for an answer with no density."""
    each = [answer.density if isinstance(answer, DenseAnswer) else None for answer in answers]
    densities = [density for density in each if density]
    offsets = offsets_from_lengths([len(density.weights) if density else 0 for density in each])
    flat = chain.from_iterable
    weights = np.fromiter(flat(density.weights for density in densities), np.float64)
    return Mixtures(
        offsets,
        weights / row_sums(offsets, weights)[row_of_each(offsets)],
        np.fromiter(flat(flat(density.means for density in densities)), np.float64).reshape(-1, 2),
        np.fromiter(flat(flat(density.covariances for density in densities)), np.float64).reshape(-1, 3),
    )


def _is_mixture(density: Density) -> bool:
    """The comparisons also fail on NaN and infinity, which msgpack can hold."""
    weights, means, covariances = density.weights, density.means, density.covariances
    return (
        len(weights) == len(means) == len(covariances) > 0
        and min(weights) >= 0
        and 0 < sum(weights) < 1e9
        and all(abs(lon) + abs(lat) < 1e9 for lon, lat in means)
        and all(0 < across < 1e12 and both * both < across * along < 1e24 for across, both, along in covariances)
    )
