"""Finds an algorithm by its name."""

from ..errors import InputError
from ..options import TrainingOptions
from .estimator import Algorithm
from .paper.algorithm import PaperAlgorithm
from .paper.weightings import find_weighting, weighting_names


def find_algorithm(options: TrainingOptions) -> Algorithm:
    weighting = find_weighting(options.algorithm)
    if weighting is None:
        raise InputError(f"algorithm {options.algorithm!r} is unknown: choose one of {', '.join(weighting_names())}")
    return PaperAlgorithm(weighting)
