"""Finds an algorithm by its name."""

from difflib import get_close_matches

from ..errors import InputError
from .estimator import Algorithm
from .options import TrainingOptions
from .paper.algorithm import PaperAlgorithm
from .paper.weightings import find_weighting, weighting_names

_GATES = ("gmm-gate", "gazetteer")


def algorithm_names() -> list[str]:
    return [*_GATES, *weighting_names()]


def find_algorithm(options: TrainingOptions) -> Algorithm:
    """Raises InputError if there is none, or if it cannot honour the options."""
    options.check_ranges()
    if options.algorithm in _GATES:
        # Imported here, so that the paper's algorithms start sooner.
        from .gate.algorithm import GateAlgorithm, GazetteerAlgorithm

        if options.unify_fields or options.projection != TrainingOptions().projection:
            raise InputError(
                f"{options.algorithm} takes neither unify_fields nor a projection: "
                "leave them out, or choose one of the paper's algorithms, such as gmm-err-sae4"
            )
        return GateAlgorithm() if options.algorithm == "gmm-gate" else GazetteerAlgorithm()
    weighting = find_weighting(options.algorithm)
    if weighting is None:
        nearest = get_close_matches(options.algorithm.lower(), algorithm_names(), 1, cutoff=0)[0]
        raise InputError(
            f"algorithm {options.algorithm!r} is unknown: did you mean {nearest}? "
            f"Choose one of {', '.join(algorithm_names())}"
        )
    return PaperAlgorithm(weighting)
