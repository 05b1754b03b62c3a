"""The reference set: a few users who are never trained on, and on whom a new model meets the current one."""

import hashlib
import math

import numpy as np

from geoloc.posts.post import EARTH_RADIUS_KM

HELD_OUT_ONE_IN = 25
MAX_USERS = 2000
MIN_USERS = 5

_TOLERANCE = 0.2  # One window differs from the next, and the reference set is closer in time to the current model.
_CONFIDENCE = 0.975
# The energy score of a density that is even over the globe. Without it, a model could gain by staying silent.
NO_ANSWER_ENERGY_KM = math.pi * EARTH_RADIUS_KM / 4


def is_held_out(user_id: str) -> bool:
    """A function of the id alone, so every retrainer and every replay holds out the same users."""
    digest = hashlib.blake2b(user_id.encode(errors="replace"), digest_size=8, person=b"reference").digest()
    return int.from_bytes(digest) % HELD_OUT_ONE_IN == 0


def is_clearly_worse(candidate_km: np.ndarray, current_km: np.ndarray) -> bool:
    """Whether the candidate's energy scores are worse by a wide margin, and by more than chance (a paired t-test)."""
    from scipy.special import stdtrit  # Only the training process pays for this import.

    loss_km = candidate_km - current_km
    chance_km = stdtrit(len(loss_km) - 1, _CONFIDENCE) * loss_km.std(ddof=1) / math.sqrt(len(loss_km))
    return bool(loss_km.mean() > max(_TOLERANCE * current_km.mean(), chance_km))
