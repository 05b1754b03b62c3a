"""Trains `gmm-gate`."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from ....errors import TooLittleDataError
from ....posts.post import Post
from ....ragged import Array
from ....text.tokens import FIELD_NAMES, Texts
from ...estimator import Progress, Training
from ...origins import origins
from ...profile_labels import with_home_hidden
from ..constants import GateConstants
from ..gate import Gate
from ..gazetteer import linear_network
from ..steps.candidates import Candidates
from ..steps.dither import shifts_deg
from ..steps.network import Network
from ..steps.tokens import read_words
from .calibration import calibrate
from .cross_fitting import cross_fit
from .descent import fit_network, origin_densities
from .ngram_fitting import fit_ngrams

_CALIBRATING_ONE_IN = 6
_LEAST_POSTS = _CALIBRATING_ONE_IN


def train_gate(posts: Sequence[Post], training: Training) -> Gate:
    posts = [post for post in posts if post.geotag] + with_home_hidden([post for post in posts if not post.geotag])
    if len(posts) < _LEAST_POSTS:
        raise TooLittleDataError(
            f"only {len(posts)} users have a usable geotag: train on {_LEAST_POSTS} or more, or use `gazetteer`"
        )
    options, constants, truths = training.options, GateConstants(), origins(posts)
    training.progress("tokenising", 0.0)
    ngrams = read_words(Texts.of(posts, options.fields or FIELD_NAMES), options.ngram_length).ngrams
    with threadpool_limits(1, "blas"):
        held_out, candidates = cross_fit(posts, ngrams, truths, constants, training)
        # The network trains on one core, so the n-grams of all users are fitted beside it.
        with ThreadPoolExecutor(1) as beside:
            learning = beside.submit(fit_ngrams, ngrams.offsets, ngrams.keys, truths, training._replace(threads=1))
            if training.threads == 1:
                learning.result()
            shifted = truths - shifts_deg(ngrams, constants)
            network, variance_scale = _fit_and_calibrate(candidates, shifted[held_out], constants, training.progress)
    return Gate(options, constants, training.places, learning.result(), network, variance_scale)


def _fit_and_calibrate(
    candidates: Candidates, truths: Array, constants: GateConstants, progress: Progress
) -> tuple[Network, float]:
    calibrating = np.arange(len(truths)) % _CALIBRATING_ONE_IN == 0
    network = fit_network(
        candidates,
        origin_densities(candidates.shapes, truths, constants),
        np.flatnonzero(~calibrating),
        linear_network(),
        lambda done: progress("training the gate", 0.55 + 0.4 * done),
    )
    progress("calibrating", 0.95)
    return calibrate(network, candidates.take(calibrating), truths[calibrating], constants)
