"""The tuned numbers on which a trained network depends. A model file keeps its own, so these defaults may change."""

from typing import Annotated

import msgspec

MAX_FALLBACK_COMPONENTS = 8
MAX_PRIOR_COMPONENTS = 160
PRIVATE_GRID_DEG = 0.05  # A position that could be one person's doorstep is rounded to this.

_Small = Annotated[float, msgspec.Meta(ge=0, le=100)]


class GateConstants(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """All were tuned for the likelihood of held-out training users. The limits are checked when a file is read."""

    # How many Gaussians the network weighs for a post. The fallback's are always among them.
    candidates: Annotated[int, msgspec.Meta(ge=2 * MAX_FALLBACK_COMPONENTS, le=256)] = 48
    # Each is weighed at several widths: with this much added to its variance in latitude, and as many km east to west.
    added_variances_deg2: Annotated[tuple[_Small, ...], msgspec.Meta(min_length=1, max_length=8)] = (0, 0.015, 0.3, 6)
    # An n-gram's lift in a cell is log(1 + users / expected), with expected = (base + slope * its users) * prior^power.
    lift_base: Annotated[float, msgspec.Meta(ge=0.01, le=100)] = 6.0
    lift_slope: _Small = 0.3
    lift_power: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.8
    # About 1.5 km each way: enough to move an answer off a venue, and too little to matter otherwise.
    dither_variance_deg2: _Small = 0.0002

    @property
    def widths(self) -> int:
        return len(self.added_variances_deg2)
