"""What an experiment found, across its trials."""

from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from ...ragged import Array
from .checkpoint import CAE_QUANTILES, Outcome
from .families import FIELD_ORDER, Variant
from .trials import Trial


class Result(NamedTuple):
    variant: Variant
    tests: list[Outcome]
    skipped: int

    def mean(self, measure: str) -> float | None:
        values = self._values(measure)
        return fmean(values) if values else None

    def deviation(self, measure: str) -> float | None:
        values = self._values(measure)
        return stdev(values) if len(values) > 1 else None

    def observed_coverages(self) -> Array:
        """Only for a result that has an MCAE, like the next."""
        return np.mean([test.observed_coverages for test in self.tests if test.observed_coverages], axis=0)

    def cae_quantiles_km(self) -> Array:
        return np.quantile(np.concatenate([test.cae_quantiles_km for test in self.tests]), CAE_QUANTILES)

    def _values(self, measure: str) -> list[float]:
        return [value for test in self.tests if (value := test.measures.get(measure)) is not None]


def results_of(variants: Sequence[Variant], trials: Sequence[Trial], outcomes: Sequence[Outcome]) -> list[Result]:
    results = []
    for variant in variants:
        own = [outcome for trial, outcome in zip(trials, outcomes, strict=True) if trial.variant.name == variant.name]
        tests = [outcome for outcome in own if not outcome.skipped]
        results.append(Result(variant, tests, len(own) - len(tests)))
    return results


class FieldValue(NamedTuple):
    """An improvement is the mean over all the other sets of fields that it was added to. Positive is better."""

    field: str
    alone_mcae_km: float | None
    alone_success_rate: float | None
    improvement_mcae_km: float | None
    improvement_success_rate: float | None


def field_values(results: Sequence[Result]) -> list[FieldValue]:
    by_fields = {frozenset(result.variant.options.fields or ()): result for result in results}

    def mean(fields: frozenset[str], measure: str) -> float | None:
        return by_fields[fields].mean(measure) if fields in by_fields else None

    def rise(added: frozenset[str], measure: str, sign: int) -> float | None:
        pairs = [(mean(fields, measure), mean(fields | added, measure)) for fields in by_fields if not added <= fields]
        rises = [sign * (after - before) for before, after in pairs if before is not None and after is not None]
        return fmean(rises) if rises else None

    values = []
    for field in FIELD_ORDER:
        alone = frozenset([field])
        improvements = rise(alone, "mcae_km", -1), rise(alone, "success_rate", 1)
        values.append(FieldValue(field, mean(alone, "mcae_km"), mean(alone, "success_rate"), *improvements))
    return values
