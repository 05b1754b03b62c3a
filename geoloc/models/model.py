"""A trained model."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from functools import cached_property
from hashlib import sha256
from itertools import islice
from typing import TYPE_CHECKING

import msgspec
import numpy as np

from ..compiled import usable_cores
from ..compiled.first_use import compile_together
from ..estimators.estimator import Estimates, Estimator
from ..estimators.options import TrainingOptions
from ..places.places import Places
from ..posts.post import Post
from ..ragged import Array
from ..text.tokens import FIELD_NAMES, Texts
from .users import pseudonym, short_hashes

if TYPE_CHECKING:
    from ..records.record import Record

BATCH_POSTS = 1000
WARM_UP_POSTS = (Post(id="0", text="warm up 東京", location="London", language="en"),)


class Provenance(msgspec.Struct, frozen=True):
    """What a model was trained on, and how."""

    options: TrainingOptions
    window_ms: tuple[int, int] | None = None
    training_posts: int = 0  # One for each user.
    user_salt: str = ""
    profile_posts: int = 0  # Those of them that were labelled by a profile, and not by a geotag.


def model_id(provenance: Provenance, learned: Mapping[str, Array]) -> str:
    options, window_ms = provenance.options, provenance.window_ms
    if not provenance.training_posts:
        return options.algorithm
    content = sha256(repr((options.algorithm, options.fields, window_ms)).encode())
    for _, array in sorted(learned.items()):
        content.update(np.ascontiguousarray(array).data)
    if window_ms is None:
        return f"undated-{content.hexdigest()[:6]}"
    start = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=window_ms[0])
    return f"{start:%Y%m%dT%H%MZ}-{content.hexdigest()[:6]}"


class Model:
    """An immutable model, from `geoloc.train` or `geoloc.load`. Only `id` and `locate` are public."""

    def __init__(
        self,
        provenance: Provenance,
        estimator: Estimator,
        seen_users: Array,
        places: Places,
        stored_id: str = "",
        stored_prior: bytes = b"",
    ) -> None:
        self.places = places
        self._stored_id = stored_id
        self.provenance = provenance
        self.estimator = estimator
        self.seen_users = seen_users  # Sorted short hashes.
        self.stored_prior = stored_prior  # An encoded PlaceMix, or empty. See prior.py.

    @property
    def options(self) -> TrainingOptions:
        return self.provenance.options

    @property
    def window_ms(self) -> tuple[int, int] | None:
        return self.provenance.window_ms

    @property
    def training_posts(self) -> int:
        return self.provenance.training_posts

    @property
    def geotagged_posts(self) -> int:
        return self.provenance.training_posts - self.provenance.profile_posts

    @property
    def user_salt(self) -> str:
        return self.provenance.user_salt

    def arrays(self) -> dict[str, Array]:
        prior = {"prior_over_places": np.frombuffer(self.stored_prior, np.uint8)} if self.stored_prior else {}
        return {**self.estimator.arrays(), "seen_users": self.seen_users, **prior}

    @cached_property
    def id(self) -> str:
        """The start of its window and a hash of what it learned, such as `20200201T0000Z-3f9a1c`."""
        return self._stored_id or model_id(self.provenance, self.estimator.arrays())

    def locate(self, posts: Iterable[Post]) -> "list[Record]":
        """One record for each post, in order."""
        from ..records.writer import RecordWriter

        writer, records, remaining = RecordWriter(), [], iter(posts)
        while batch := list(islice(remaining, BATCH_POSTS)):
            records += writer.records(self.id, batch, self.estimate(batch))
        return records

    def estimate(self, posts: Sequence[Post]) -> Estimates:
        return self.estimator.estimate(Texts.of(posts, self.options.fields or FIELD_NAMES))

    def has_seen(self, user_ids: Sequence[str | None], pseudonymous: bool = False) -> Array:
        """Whether each user was trained on. `pseudonymous` says that the ids are pseudonyms under the model's salt."""
        if not len(self.seen_users):
            return np.zeros(len(user_ids), np.bool_)
        names = ((user or "") if pseudonymous else pseudonym(user or "", self.user_salt) for user in user_ids)
        hashes = short_hashes(names, self.window_ms)
        return self.seen_users.take(np.searchsorted(self.seen_users, hashes), mode="clip") == hashes

    def warm_up(self) -> None:
        """Load, or compile, all that locating needs, so that the first real batch is as fast as the rest."""
        compile_together(lambda: self.locate(WARM_UP_POSTS), usable_cores())
        self.locate(WARM_UP_POSTS)
