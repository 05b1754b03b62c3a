"""The tuned numbers on which a trained network depends. A model file keeps its own, so `CONSTANTS` may change."""

from typing import Annotated

import msgspec

MAX_FALLBACK_COMPONENTS = 12
MAX_PRIOR_COMPONENTS = 160
LEAST_CANDIDATES = 20
PRIVATE_GRID_DEG = 0.05  # A position that could be one person's doorstep is rounded to this.

_Candidates = Annotated[int, msgspec.Meta(ge=LEAST_CANDIDATES, le=256)]
_Shortlisted = Annotated[int, msgspec.Meta(ge=32, le=512)]
_Small = Annotated[float, msgspec.Meta(ge=0, le=100)]
_Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
_ANY_USERS = 2**31 - 1


class GateConstants(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A default is what a model that does not name the constant was trained with, so it never changes.

    All were tuned for the likelihood of held-out training users. The limits are checked when a file is read.
    """

    # How many Gaussians the network weighs for a post. The fallback and the stated places are always among them.
    candidates: _Candidates = 48
    candidates_with_place: _Candidates = 48  # Where the profile states a place.
    shortlisted: _Shortlisted = 128  # They are picked from so many, by a cheap score.
    shortlisted_with_place: _Shortlisted = 128
    # Each is weighed at several widths: with this much added to its variance in latitude, and as many km east to west.
    added_variances_deg2: Annotated[tuple[_Small, ...], msgspec.Meta(min_length=1, max_length=8)] = (0, 0.015, 0.3, 6)
    # An n-gram's lift in a cell is log(1 + users / expected), with expected = (base + slope * its users) * prior^power.
    lift_base: Annotated[float, msgspec.Meta(ge=0.01, le=100)] = 6.0
    lift_slope: _Small = 0.3
    lift_power: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.8
    # A few km each way: enough to move an answer off a venue, and too little to matter otherwise.
    dither_variance_deg2: _Small = 0.0002
    # Whether the location is read as a phrase, with a network of its own. If not, it is searched for names.
    reads_phrases: bool = False
    # Words of the text and description that say little are passed over, apart from the country model. One with no
    # place finer than a country is, if more users wrote it than this,
    max_users_of_vague_word: Annotated[int, msgspec.Meta(ge=0, le=_ANY_USERS)] = _ANY_USERS
    max_users_of_vague_word_with_place: Annotated[int, msgspec.Meta(ge=0, le=_ANY_USERS)] = _ANY_USERS
    # and so is a name, if the chance that it is meant as a place is under this.
    least_trust: _Share = 0.0
    least_trust_with_place: _Share = 0.0
    # How much a retweet's text counts, beside one's own.
    retweeted_text_weight: Annotated[float, msgspec.Meta(ge=0.01, le=1)] = 1.0
    # Under a profile that is beyond doubt, the most weight that may lie where nothing in the post points.
    max_weight_elsewhere: Annotated[float, msgspec.Meta(ge=0.01, le=1)] = 1.0
    # The point has the least expected loss. A miss by d costs d / (d + this), or log(50 km + d) if this is zero.
    point_half_loss_km: Annotated[float, msgspec.Meta(ge=0, le=10_000)] = 0.0
    # Parts of an answer are merged where that loses less than this, in nats, and dropped under this weight.
    negligible_loss: _Small = 0.006
    negligible_weight: Annotated[float, msgspec.Meta(ge=1e-9, le=0.01)] = 2e-4
    # Before that, a candidate's parts that are lighter than this are pooled, so that little weight is dropped.
    pooled_weight: Annotated[float, msgspec.Meta(ge=0, le=0.1)] = 0.0

    @property
    def branches(self) -> int:
        return 2 if self.reads_phrases else 1

    def candidates_for(self, branch: int) -> int:
        return (self.candidates, self.candidates_with_place)[branch]

    @property
    def widths(self) -> int:
        return len(self.added_variances_deg2)


# A post with no stated place needs every word: passing over some cost a stream up to 4% of energy score.
CONSTANTS = GateConstants(
    candidates_with_place=32,
    shortlisted_with_place=96,
    reads_phrases=True,
    max_users_of_vague_word_with_place=0,
    least_trust_with_place=0.1,
    retweeted_text_weight=0.5,
    dither_variance_deg2=0.0008,
    max_weight_elsewhere=0.25,
    point_half_loss_km=70,
    negligible_loss=0.015,
    negligible_weight=6e-4,
    pooled_weight=0.01,
)
