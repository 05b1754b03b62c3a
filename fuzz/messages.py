"""A message gives sound posts and notices, or is refused."""

import json

import msgpack

from tests.support.post_checks import check_message
from tests.support.wire import EXAMPLES


def seeds() -> list[bytes]:
    messages = [message for message, _ in EXAMPLES.values()]
    messages += [
        {"delete": {"status": {"id_str": "1", "user_id_str": "2"}}},
        {"text": "a", "date": "3 Feb 2021 4pm EST"},
    ]
    return [json.dumps(message).encode() for message in messages] + [msgpack.packb(message) for message in messages]


def check(data: bytes) -> None:
    check_message(data)
