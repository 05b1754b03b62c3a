"""The reference set: a few users who are never trained on, and on whom a new model meets the current one."""

import math

import numpy as np
from scipy.special import stdtrit

from geoloc.posts.post import EARTH_RADIUS_KM

MAX_USERS = 2000
MIN_USERS = 5

_TOLERANCE = 0.2  # One window differs from the next, and the reference set is closer in time to the current model.
_CONFIDENCE = 0.975
# The energy score of a density that is even over the globe. Without it, a model could gain by staying silent.
NO_ANSWER_ENERGY_KM = math.pi * EARTH_RADIUS_KM / 4


def is_clearly_worse(candidate_km: np.ndarray, current_km: np.ndarray) -> bool:
    """Whether the candidate's energy scores are worse by a wide margin, and by more than chance (a paired t-test)."""
    loss_km = candidate_km - current_km
    chance_km = stdtrit(len(loss_km) - 1, _CONFIDENCE) * loss_km.std(ddof=1) / math.sqrt(len(loss_km))
    return bool(loss_km.mean() > max(_TOLERANCE * current_km.mean(), chance_km))
