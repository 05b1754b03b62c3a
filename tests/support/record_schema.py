"""Holds records to the JSON Schema that subscribers are given."""

import json
from importlib.resources import files

import jsonschema

SCHEMA = json.loads((files("geoloc.records") / "record.schema.json").read_text())


def _closed(node):
    """Subscribers must allow for new fields, but today's records may have none that the schema leaves out."""
    if not isinstance(node, dict):
        return node
    closing = {"additionalProperties": False} if "required" in node else {}
    return {key: _closed(value) for key, value in node.items()} | closing


validate_record = jsonschema.Draft202012Validator(_closed(SCHEMA)).validate
