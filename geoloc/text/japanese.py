"""TinySegmenter's rule, compiled. The `tinysegmenter` package gives the weights, and is the tests' oracle."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
from tinysegmenter import TinySegmenter

from ..compiled import kernel, routine
from ..ragged import Array
from .keys import KeyTable, extend_key, find_slot

# Each table of weights reads some of: the last three decisions (p), six characters (w) and their types (c).
_READS = {
    **{f"U{kind.upper()}{at}": f"{kind}{at}" for kind in "wc" for at in range(1, 7)},
    **{f"UP{at}": f"p{at}" for at in (1, 2, 3)},
    **{f"UQ{at}": f"p{at} c{at}" for at in (1, 2, 3)},
    **{f"BP{at}": f"p{at} p{at + 1}" for at in (1, 2)},
    **{f"B{kind.upper()}{at}": f"{kind}{at + 1} {kind}{at + 2}" for kind in "wc" for at in (1, 2, 3)},
    **{f"T{kind.upper()}{at}": f"{kind}{at} {kind}{at + 1} {kind}{at + 2}" for kind in "wc" for at in (1, 2, 3, 4)},
    **{"BQ1": "p2 c2 c3", "BQ2": "p2 c3 c4", "BQ3": "p3 c2 c3", "BQ4": "p3 c3 c4"},
    **{"TQ1": "p2 c1 c2 c3", "TQ2": "p2 c2 c3 c4", "TQ3": "p3 c1 c2 c3", "TQ4": "p3 c2 c3 c4"},
}
_CONTEXT = [f"{kind}{at}" for kind, count in (("p", 3), ("w", 6), ("c", 6)) for at in range(1, count + 1)]
_PADDING = {"B3": 1, "B2": 2, "B1": 3, "E1": 4, "E2": 5, "E3": 6}
_UNKNOWN, _BREAK, _OTHER = map(ord, "UBO")
CONTEXT_SIZE = len(_CONTEXT)  # The working space of `mark_breaks`.


class Segmenter(NamedTuple):
    reads: Array  # (tables, 4): places in the context, or -1
    features: KeyTable
    weights: Array
    bias: int
    types: Array  # By code point; the last entry stands for all later ones.


@cache
def segmenter() -> Segmenter:
    source = TinySegmenter()
    reads = np.full((len(_READS), 4), -1, np.int64)
    features, weights = [], []
    for table, (name, places) in enumerate(_READS.items()):
        width = len(places.split())
        reads[table, :width] = [_CONTEXT.index(place) for place in places.split()]
        for text, weight in getattr(source, f"_{name}").items():
            symbols = [_PADDING.get(symbol) or ord(symbol) for symbol in re.findall("[BE][123]|.", text)]
            if len(symbols) == width:
                features.append([table + 1, *symbols] + [0] * (4 - width))
                weights.append(weight)
    keys = np.zeros(len(features), np.uint64)
    _hash_features(np.array(features, np.uint64), keys)
    types = np.full(0x10000, _OTHER, np.int64)
    plane = np.arange(0x10000, dtype=np.uint32).tobytes().decode("utf-32-le", "surrogatepass")
    for pattern, name in reversed(source._patterns.items()):
        for run in re.finditer(pattern + "+", plane):
            types[run.start() : run.end()] = ord(name)
    return Segmenter(reads, KeyTable.of(keys), np.array(weights, np.int64), source._BIAS, types)


@kernel
def _hash_features(features: Array, keys: Array) -> None:
    for feature in range(len(features)):
        for symbol in features[feature]:
            if symbol:
                keys[feature] = extend_key(keys[feature], symbol)


@routine
def mark_breaks(rule: Segmenter, chars: Array, start: int, end: int, context: Array, breaks: Array) -> None:
    """Set `breaks[at]` where a word begins, for `start < at < end`."""
    reads, (keys, slots), weights, bias, types = rule
    context[0] = context[1] = context[2] = _UNKNOWN
    for at in range(start + 1, end):
        for place in range(6):
            other = at - 3 + place
            if start <= other < end:
                context[3 + place] = chars[other]
                context[9 + place] = types[min(chars[other], len(types) - 1)]
            else:
                context[3 + place] = other - start + 4 if other < start else other - end + 4
                context[9 + place] = _OTHER
        score = bias
        for table in range(len(reads)):
            key = extend_key(np.uint64(0), np.uint64(table + 1))
            for column in range(4):
                if reads[table, column] >= 0:
                    key = extend_key(key, np.uint64(context[reads[table, column]]))
            feature = slots[find_slot(keys, slots, key)]
            if feature >= 0:
                score += weights[feature]
        breaks[at] = score > 0
        context[0], context[1], context[2] = context[1], context[2], _BREAK if score > 0 else _OTHER
