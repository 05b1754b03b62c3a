"""A model file is refused with a ModelFileError, or gives a model that can locate posts."""

import random
import struct
from hashlib import sha256

import atheris

import geoloc
from geoloc.errors import ModelFileError
from geoloc.models import model_file
from tests.support.synthetic import synthetic_posts

_POSTS = synthetic_posts(60)
_HEADER_BYTES = 1000  # Roughly.
_CHECKSUM = slice(struct.calcsize("<8sII"), struct.calcsize("<8sII32s"))


def seeds() -> list[bytes]:
    algorithms = ("gmm-err-sae4", "gmm-all-tweets", "gmm-gate")
    models = [geoloc.train(_POSTS, algorithm, fields=("lo", "ln")) for algorithm in algorithms]
    return [model_file.to_bytes(model) for model in (*models, geoloc.load("gazetteer"))]


def mutate(data: bytes, max_size: int, seed: int) -> bytes:
    """Mostly changes a few bytes in place, since a file of another length is refused before its arrays are read."""
    chance = random.Random(seed)
    if len(data) < 100 or chance.random() < 0.2:
        return atheris.Mutate(data, max_size)
    start = chance.randrange(chance.choice((min(len(data), _HEADER_BYTES), len(data))))
    window = data[start : start + 8]
    return data[:start] + atheris.Mutate(window, len(window)).ljust(len(window), b"\xff") + data[start + 8 :]


def check(data: bytes) -> None:
    # With its checksum left wrong, no changed file would get past the first check.
    data = data[: _CHECKSUM.start] + sha256(data[_CHECKSUM.stop :]).digest() + data[_CHECKSUM.stop :]
    try:
        model = model_file.from_bytes(data)
    except ModelFileError:
        return
    assert len(model.locate(_POSTS[:8])) == 8
    assert len(model.has_seen(["1"])) == 1
