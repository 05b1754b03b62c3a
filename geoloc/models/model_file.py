"""The model file: a fixed preamble, a msgpack header, then raw little-endian arrays. It holds data and never code.

The preamble is the magic, the format version, the header's length, and the SHA-256 of all that follows.
Version 2 added the model's id and its description to the header.
"""

import math
import os
import struct
import uuid
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Literal

import msgspec
import numpy as np

from ..errors import InputError, ModelFileError
from ..estimators.description import Description
from ..estimators.estimator import Training
from ..estimators.options import TrainingOptions
from ..estimators.registry import find_algorithm
from ..estimators.stored import StoredArrays
from ..places.places import Places, shipped_places
from ..ragged import Array
from ..text.tokens import FIELD_NAMES
from .migrations import version_1_description
from .model import Model, Provenance, model_id

FORMAT_VERSION = 2
MAX_MODEL_BYTES = 2 << 30
_MAX_HEADER_BYTES = 1 << 16
_LATEST_MS = 253_402_300_800_000  # The year 10000.
_EARLIEST_MS = -62_135_596_800_000  # The year 1.
_MAGIC = b"\x89GEOLOC\n"
_PREAMBLE = struct.Struct("<8sII32s")


class _ArrayEntry(msgspec.Struct):
    dtype: Literal["<f4", "<f8", "<i2", "<i4", "<i8", "|u1", "<u4", "<u8"]
    shape: Annotated[list[Annotated[int, msgspec.Meta(ge=0, le=MAX_MODEL_BYTES)]], msgspec.Meta(max_length=3)]


class _Version1Header(msgspec.Struct):
    provenance: Provenance
    arrays: dict[str, _ArrayEntry]


class _Header(_Version1Header):
    id: Annotated[str, msgspec.Meta(pattern=r"\A[\w.+-]{1,64}\Z")]
    description: Description


def to_bytes(model: Model) -> bytes:
    arrays = {name: np.ascontiguousarray(array) for name, array in model.arrays().items()}
    entries = {name: {"dtype": array.dtype.str, "shape": array.shape} for name, array in arrays.items()}
    header = msgspec.msgpack.encode(
        {
            "id": model.id,
            "provenance": model.provenance,
            "description": model.estimator.description(),
            "arrays": entries,
        }
    )
    body = b"".join([header, *(array.tobytes() for array in arrays.values())])
    return _PREAMBLE.pack(_MAGIC, FORMAT_VERSION, len(header), sha256(body).digest()) + body


def from_bytes(data: bytes, source: str = "the model", places: Places | None = None) -> Model:
    """`source` names the model in errors."""
    version, header_bytes, checksum = _read_preamble(data, len(data), source)
    body = memoryview(data)[_PREAMBLE.size :]
    if sha256(body).digest() != checksum:
        raise _damaged(source, "its checksum is wrong, so it was cut short or changed")
    try:
        header, arrays = _read_body(body, version, header_bytes)
        del data, body  # A locator loads a model beside the one in use, so the bytes go before its tables are built.
        return _restore(header, arrays, places or shipped_places())
    except InputError as error:
        raise ModelFileError(f"{source} needs what this release lacks ({error}): upgrade geolocd") from error
    except (ValueError, RecursionError, msgspec.DecodeError) as error:
        raise _damaged(source, str(error)) from error


def _read_preamble(data: bytes, total_bytes: int, source: str) -> tuple[int, int, bytes]:
    if not data or not _MAGIC.startswith(data[: len(_MAGIC)]):
        raise ModelFileError(f"{source} is not a geoloc model: give a file that `geoloc train` wrote")
    if len(data) < _PREAMBLE.size:
        raise _damaged(source, "it was cut short")
    _, version, header_bytes, checksum = _PREAMBLE.unpack_from(data)
    if version > FORMAT_VERSION:
        raise ModelFileError(
            f"{source} has format version {version}, and this release reads up to {FORMAT_VERSION}: upgrade geolocd"
        )
    if total_bytes > MAX_MODEL_BYTES:
        raise ModelFileError(
            f"{source} is over the limit of {MAX_MODEL_BYTES >> 30} GiB: train with more min_instances"
        )
    if version < 1 or header_bytes > _MAX_HEADER_BYTES:
        raise _damaged(source, "its preamble is wrong")
    return version, header_bytes, checksum


def _read_body(body: memoryview, version: int, header_bytes: int) -> tuple[_Version1Header, dict[str, Array]]:
    header = msgspec.msgpack.decode(body[:header_bytes], type=_Version1Header if version == 1 else _Header)
    header.provenance.options.check_ranges()
    if not all(_EARLIEST_MS <= time_ms < _LATEST_MS for time_ms in header.provenance.window_ms or ()):
        raise ValueError("its window is no date")
    arrays, at = {}, header_bytes
    for name, entry in header.arrays.items():
        size = math.prod(entry.shape) * np.dtype(entry.dtype).itemsize
        arrays[name] = np.frombuffer(body[at : at + size], entry.dtype).reshape(entry.shape).copy()
        at += size
    if at != len(body):
        raise ValueError("its arrays do not fill it")
    return header, arrays


def _restore(header: _Version1Header, arrays: dict[str, Array], places: Places) -> Model:
    options = header.provenance.options
    if isinstance(header, _Header):
        stored_id, description = header.id, header.description
    else:
        # The id is a hash of the arrays as they were written, so it is taken before restoring changes them.
        stored_id = model_id(header.provenance, {name: arrays[name] for name in arrays.keys() - {"seen_users"}})
        description = version_1_description(options.algorithm)
    prior = arrays.pop("prior_over_places", np.zeros(0)).tobytes()
    stored = StoredArrays(arrays)
    estimator = find_algorithm(options).restore(stored, description, options, places)
    return Model(header.provenance, estimator, stored.get("seen_users", np.uint32, None), places, stored_id, prior)


def _damaged(source: str, how: str) -> ModelFileError:
    return ModelFileError(f"{source} is damaged ({how}): copy it again, or train a new one")


def save(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model. The path holds the old file or the whole new one, whatever happens meanwhile."""
    path = Path(path)
    partial = path.parent / f".{path.name}.{uuid.uuid4().hex}.partial"
    try:
        with partial.open("xb") as file:
            file.write(to_bytes(model))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}): choose a writable folder with room") from error
    finally:
        if partial.exists():
            partial.unlink()


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model file. The word `gazetteer` gives the model that needs no training."""
    if path == "gazetteer":
        options, places = TrainingOptions("gazetteer", FIELD_NAMES), shipped_places()
        estimator = find_algorithm(options).train([], Training(options, places))
        return Model(Provenance(options), estimator, np.zeros(0, np.uint32), places)
    try:
        with Path(path).open("rb") as file:
            preamble = file.read(_PREAMBLE.size)
            _read_preamble(preamble, os.fstat(file.fileno()).st_size, str(path))
            return from_bytes(preamble + file.read(), str(path))
    except OSError as error:
        raise ModelFileError(
            f"cannot read the model {path} ({error.strerror}): give a file that `geoloc train` wrote, or `gazetteer`"
        ) from error
