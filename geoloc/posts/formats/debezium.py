"""Debezium's change events, whole or flattened. `kafka_connect` opens the envelope that has a schema."""

from typing import Any

from ..named_fields import NamedFields
from ..post import Notice
from ..values import Object, as_text, is_true
from .envelopes import parsed_object


def read(message: Object, fields: NamedFields) -> list[Any] | None:
    if is_deleted_row(message):
        return [_delete(message, fields)]
    if "op" in message and ("after" in message or "before" in message or isinstance(message.get("source"), dict)):
        if message["op"] == "d":
            return [_delete(message.get("before") or message.get("filter"), fields)]
        return [message.get("after") or Notice("other")]  # From MongoDB, the row is JSON in a string.
    is_heartbeat_or_schema_change = message.keys() == {"ts_ms"} or ("ddl" in message and "source" in message)
    return [Notice("other")] if is_heartbeat_or_schema_change else None


def is_deleted_row(message: Object) -> bool:
    """A flattened event is the row itself, with a mark if it has been deleted."""
    return is_true(message.get("__deleted")) or message.get("__op") == "d"


def _delete(row: Any, fields: NamedFields) -> Notice:
    found = fields.find(row if isinstance(row, dict) else parsed_object(as_text(row)) or {})
    return Notice("delete", fields.id_in(found, "id"), fields.id_in(found, "user_id"))
