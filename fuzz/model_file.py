"""A model file is refused with a ModelFileError, or gives a model that can locate posts."""

import struct
from hashlib import sha256

from geolocd.demo.synthetic import encode, synthetic_tweets

import geoloc
from geoloc import model_file
from geoloc.errors import ModelFileError
from geoloc.posts.messages import MessageReader

_POSTS = [MessageReader().read(encode(tweet))[0] for tweet in synthetic_tweets(60)]
_CHECKSUM = slice(struct.calcsize("<8sII"), struct.calcsize("<8sII32s"))


def seeds() -> list[bytes]:
    algorithms = ("gmm-err-sae4", "gmm-all-tweets")
    return [model_file.to_bytes(geoloc.train(_POSTS, algorithm, fields=("lo", "ln"))) for algorithm in algorithms]


def check(data: bytes) -> None:
    # With its checksum left wrong, no changed file would get past the first check.
    data = data[: _CHECKSUM.start] + sha256(data[_CHECKSUM.stop :]).digest() + data[_CHECKSUM.stop :]
    try:
        model = model_file.from_bytes(data)
    except ModelFileError:
        return
    assert len(model.locate(_POSTS[:8])) == 8
    assert len(model.has_seen(["1"])) == 1
