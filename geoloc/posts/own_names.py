"""Tells, without decoding a message's values, whether it has any of the user's own names."""

from collections.abc import Set

import msgspec

from .field_names import plain_name, starts_of

_decode_keys = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
_REMEMBERED_KEYS = 10_000


class OwnNames:
    def __init__(self, names: Set[str]) -> None:
        self._names, self._starts = names, starts_of(frozenset(names))
        self._idle_keys: dict[str, set[str]] = {}  # Under each prefix, the keys that lead to none of the names.

    def occur_in(self, value: bytes | msgspec.Raw, prefix: str = "") -> bool:
        """Of a JSON object. Raises msgspec.DecodeError for anything else."""
        members = _decode_keys(value)
        idle = self._idle_keys.setdefault(prefix, set())
        for key in members.keys() - idle:
            name = prefix + plain_name(key)
            if name in self._names:
                return True
            if name not in self._starts:
                if len(idle) < _REMEMBERED_KEYS and len(key) < 100:
                    idle.add(key)
            elif memoryview(members[key])[:1] == b"{" and self.occur_in(members[key], name):
                return True
        return False
