"""Kafka Connect's envelope, and its Twitter source's deletes. That source's tweets have usual field names."""

from typing import Any

from ..named_fields import NamedFields
from ..post import Notice
from ..values import Object, as_id


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if "payload" in message and "schema" in message:
        return [message["payload"]]
    if message.keys() == {"StatusId", "UserId"}:
        return [Notice("delete", as_id(message["StatusId"]), as_id(message["UserId"]))]
    return None
