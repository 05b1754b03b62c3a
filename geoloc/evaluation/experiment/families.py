"""A family is one experiment, repeated with one setting changed."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from msgspec.structs import replace

from ...errors import InputError
from ...estimators.options import TrainingOptions
from ...models.schedule import Schedule
from ...models.training import settle

DAY_MS = 86_400_000
FIELD_ORDER = ("lo", "tz", "tx", "ds", "ln")
_UNITS_MS = {"d": DAY_MS, "h": 3_600_000, "m": 60_000, "s": 1000, "ms": 1}
_PILOTS: dict[str, dict[str, Any]] = {
    "plain": {},
    "unify-fields": {"unify_fields": True},
    "head-trim-0.001": {"head_trim": 0.001},
    "head-trim-0.01": {"head_trim": 0.01},
    "head-trim-0.1": {"head_trim": 0.1},
    "miller": {"projection": "miller"},
    "mollweide": {"projection": "mollweide"},
}
_KEY_ALGORITHMS = """gmm-err-sae10 gmm-err-sae4 gmm-opt-id gmm-err-sae2 gmm-qpr-covar-sum-prod gaussian-opt-id
    gmm-opt-both gmm-opt-attr gmm-one gmm-qpr-aic gmm-all-tweets"""


class Variant(NamedTuple):
    name: str
    options: TrainingOptions
    schedule: Schedule


class Family(NamedTuple):
    vary: Callable[[Variant, Any], Variant]
    values: Sequence[Any]  # The default ones: names, counts or milliseconds.


def _option(base: Variant, name: str, **changes: Any) -> Variant:
    return Variant(name, replace(base.options, **changes), base.schedule)


def _duration(base: Variant, setting: str, length_ms: int) -> Variant:
    unit = next(unit for unit, unit_ms in _UNITS_MS.items() if length_ms % unit_ms == 0)
    return Variant(
        f"{length_ms // _UNITS_MS[unit]}{unit}", base.options, replace(base.schedule, **{setting: length_ms})
    )


def _pilot(base: Variant, name: str) -> Variant:
    if name not in _PILOTS:
        raise InputError(f"the pilot {name!r} is unknown: choose from {', '.join(_PILOTS)}")
    return _option(base, name, **_PILOTS[name])


FAMILIES = {
    "algorithms": Family(lambda base, name: _option(base, name, algorithm=name), _KEY_ALGORITHMS.split()),
    "training": Family(
        lambda base, length_ms: _duration(base, "training_ms", length_ms),
        [int(days * DAY_MS) for days in (0.125, 0.25, 0.5, 1, 2, 4, 8, 16)],
    ),
    "min-instances": Family(
        lambda base, count: _option(base, str(count), min_instances=count), [2, 3, 5, 10, 20, 40, 80]
    ),
    "gap": Family(
        lambda base, length_ms: _duration(base, "gap_ms", length_ms),
        [days * DAY_MS for days in (0, 7, 14, 30, 60, 90, 120)],
    ),
    "fields": Family(
        lambda base, names: _option(base, names, fields=tuple(names.split("+"))),
        ["+".join(fields) for size in range(1, 6) for fields in combinations(FIELD_ORDER, size)],
    ),
    "pilots": Family(_pilot, list(_PILOTS)),
}


def variants_of(
    family: str | None, options: TrainingOptions, schedule: Schedule, values: Sequence[Any] = ()
) -> list[Variant]:
    """Each is checked. With no family, there is just one."""
    base = Variant(options.algorithm, options, schedule)
    if family is None:
        variants = [base]
    else:
        vary, usual_values = FAMILIES[family]
        variants = [vary(base, value) for value in dict.fromkeys(values or usual_values)]
    return [variant._replace(options=settle(variant.options)) for variant in variants]
