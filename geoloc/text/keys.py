"""The 64-bit keys that stand for n-grams, and a table that finds them. Model files store keys: the hash is fixed."""

from typing import NamedTuple

import numpy as np

from ..compiled import kernel, prefetch, routine, table_kernel
from ..ragged import Array

_KEYS_AHEAD = 12


@routine
def extend_key(key: np.uint64, value: np.uint64) -> np.uint64:
    mixed = (key ^ value) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
    return mixed ^ (mixed >> np.uint64(29))


class KeyTable(NamedTuple):
    """Open addressing: each slot holds an index into `keys`, or -1."""

    keys: Array
    slots: Array

    @staticmethod
    def of(keys: Array) -> "KeyTable":
        table = KeyTable(keys, np.full(4 << len(keys).bit_length(), -1, np.int32))
        _fill(table)
        return table

    def find(self, keys: Array) -> Array:
        """The index of each key, or -1."""
        found = np.empty(len(keys), np.int32)
        _find_all(self, keys, found)
        return found


@routine
def home_slot(slots: Array, key: np.uint64) -> int:
    """Where the search for this key starts."""
    return np.int64(key >> np.uint64(24)) & (len(slots) - 1)  # type: ignore[return-value]


@routine
def find_slot(keys: Array, slots: Array, key: np.uint64) -> int:
    """The slot that holds this key, or the free one where it belongs."""
    mask, slot = len(slots) - 1, home_slot(slots, key)
    while slots[slot] >= 0 and keys[slots[slot]] != key:
        slot = (slot + 1) & mask
    return slot


@table_kernel
def _fill(table: KeyTable) -> None:
    keys, slots = table
    for index in range(len(keys)):
        slots[find_slot(keys, slots, keys[index])] = index


@kernel
def _find_all(table: KeyTable, wanted: Array, found: Array) -> None:
    keys, slots = table
    for index in range(len(wanted)):
        prefetch(slots, home_slot(slots, wanted[min(index + 2 * _KEYS_AHEAD, len(wanted) - 1)]))
        prefetch(keys, slots[home_slot(slots, wanted[min(index + _KEYS_AHEAD, len(wanted) - 1)])])
        found[index] = slots[find_slot(keys, slots, wanted[index])]
