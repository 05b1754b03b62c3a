"""The one way in which a model is trained: offline, in experiments and in the daemon."""

from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
import numpy as np

from ..errors import TooLittleDataError
from ..estimators.estimator import Estimator, Progress, Training
from ..estimators.options import DEFAULT_ALGORITHM, TrainingOptions
from ..estimators.registry import find_algorithm
from ..places.places import Places, shipped_places
from ..posts.post import Post
from ..text.tokens import FIELD_NAMES
from .model import Model, Provenance
from .prior import mean_answer
from .users import pseudonym, short_hashes, training_posts


def train(
    posts: Iterable[Post],
    algorithm: str = DEFAULT_ALGORITHM,
    *,
    window_ms: tuple[int, int] | None = None,
    user_salt: str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Model:
    """Train on each user's first post that has a usable geotag. The same posts give the same model, in any order.

    With `learn_from_profiles`, `gmm-gate` also learns from the other users whose profile plainly names a town.

    `options` are the daemon's `model` settings: `fields`, `ngram_length`, `min_instances`, `max_components`,
    `unify_fields`, `head_trim`, `projection` and `learn_from_profiles`. `window_ms` is by default the span of the
    posts. `user_salt` says that user ids are already pseudonyms, made with that salt. `threads` is by default one for
    each core.
    """
    chosen = settle(TrainingOptions(algorithm, **options))
    firsts = training_posts(posts, chosen.uses_profiles)
    if not firsts:
        nor = ", nor a profile that plainly names a town" if chosen.uses_profiles else ""
        raise TooLittleDataError(
            f"no tweet has a usable geotag{nor}: train on tweets with a point, or a place box up to 100 km across"
        )
    training = Training(chosen, shipped_places(), threads, progress or (lambda stage, done: None))
    estimator = find_algorithm(chosen).train(firsts, training)
    model = assemble(estimator, chosen, firsts, window_ms, user_salt, training.places)
    if chosen.algorithm == "gmm-gate":  # For the paper's algorithms, this would take half as long as training.
        model.stored_prior = mean_answer(model, firsts).encode()
    return model


def settle(options: TrainingOptions) -> TrainingOptions:
    """Checked, and with the fields that the model will store."""
    if isinstance(options.fields, str):
        options = msgspec.structs.replace(options, fields=options.fields.split(","))
    options.check_ranges()
    fields = options.fields or find_algorithm(options).default_fields
    fields = tuple(name for name in FIELD_NAMES if name in fields)
    return msgspec.structs.replace(options, fields=fields, head_trim=float(options.head_trim))


def assemble(
    estimator: Estimator,
    options: TrainingOptions,
    posts: Sequence[Post],
    window_ms: tuple[int, int] | None = None,
    user_salt: str | None = None,
    places: Places | None = None,
) -> Model:
    """The model of an estimator that was trained on these posts."""
    times = [post.created_at_ms for post in posts if post.created_at_ms is not None]
    window_ms = window_ms or ((min(times), max(times) + 1) if times else None)
    users = [post.user_id for post in posts if post.user_id]
    names = users if user_salt is not None else [pseudonym(user, "") for user in users]
    provenance = Provenance(options, window_ms, len(posts), user_salt or "", sum(post.geotag is None for post in posts))
    return Model(provenance, estimator, np.sort(short_hashes(names, window_ms)), places or shipped_places())
