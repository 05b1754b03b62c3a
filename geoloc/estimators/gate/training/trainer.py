"""Trains `gmm-gate`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ....compiled import map_in_threads
from ....errors import TooLittleDataError
from ....posts.post import Post
from ...estimator import Training
from ..branch import WITH_PLACE, WITHOUT_PLACE, Branch
from ..constants import CONSTANTS
from ..gate import Gate
from ..gazetteer import linear_network
from .adaptation import adapt
from .calibration import calibrate
from .cross_fitting import BY_PROFILE, GEOTAGGED, Examples, cross_fit, words_of
from .descent import fit_network
from .ngram_fitting import fit_ngrams
from .users import Users

_LEAST_USERS = 6
_MAX_CALIBRATING_USERS, _MAX_CALIBRATING_STREAM_USERS = 6000, 3000
_MAX_STREAM_REPEATS = 4


def train_gate(posts: Sequence[Post], training: Training) -> Gate:
    if len(posts) < _LEAST_USERS:
        or_profile = " or a plain profile" if training.options.uses_profiles else ""
        raise TooLittleDataError(
            f"only {len(posts)} users have a usable geotag{or_profile}: "
            f"train on {_LEAST_USERS} or more, or use `gazetteer`"
        )
    training.progress("tokenising", 0.0)
    users = Users.of(posts)
    words = words_of(users.posts, training)

    def report(done: float) -> None:
        training.progress("training the gate", 0.45 + 0.55 * done)

    with threadpool_limits(1, "blas"):
        examples = cross_fit(users, words, training)
        # Each job keeps to one core. The longest comes first.
        jobs: list[Callable[[], Any]] = [
            partial(fit_branch, WITHOUT_PLACE, examples[WITHOUT_PLACE], users, training, report),
            partial(fit_branch, WITH_PLACE, examples[WITH_PLACE], users, training, lambda done: None),
            partial(
                fit_ngrams,
                words.texts,
                words.ngrams,
                users.origins,
                users.by_profile,
                training._replace(threads=1),
            ),
        ]
        without_place, with_place, learned = map_in_threads(lambda job: job(), jobs, training.threads)
    return Gate(training.options, CONSTANTS, training.places, learned, (without_place, with_place))


def fit_branch(
    branch: int, examples: Examples, users: Users, training: Training, report: Callable[[float], None]
) -> Branch:
    """With no examples, as for stated places where nobody geotags, it stays as in the `gazetteer` model.

    Most posts have no geotag. So where there are enough such users, they count for more, and they alone calibrate.
    """
    for_stream = branch == WITHOUT_PLACE and users.has_stream
    is_kept_back, is_stream = users.calibrates[examples.users], examples.kinds == BY_PROFILE
    if for_stream:
        calibrating = np.flatnonzero(is_kept_back & is_stream)[:_MAX_CALIBRATING_STREAM_USERS]
        repeats = np.clip((~is_stream).sum() // max(is_stream.sum(), 1), 1, _MAX_STREAM_REPEATS)
        teaching = np.repeat(np.arange(len(is_stream)), np.where(is_stream, repeats * ~is_kept_back, 1))
    else:
        calibrating = np.flatnonzero(is_kept_back & (examples.kinds == GEOTAGGED))[:_MAX_CALIBRATING_USERS]
        teaching = np.flatnonzero(~is_kept_back)

    network = linear_network(branch)
    if len(teaching):
        network = fit_network(examples.candidates, examples.origins, teaching, network, report)
    if not len(calibrating):
        return Branch(network)
    candidates, origins = examples.candidates.take(calibrating), examples.origins[calibrating]
    if for_stream:
        network, logits = adapt(network, candidates, origins)
    else:
        logits = network.run(candidates.features, candidates.counts).logits
    return calibrate(network, logits, candidates, origins, for_stream, training.places.atlas)
