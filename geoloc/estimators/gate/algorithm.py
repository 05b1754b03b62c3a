"""Trains and restores `gmm-gate` and `gazetteer`."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from ...compiled import map_in_threads
from ...errors import TooLittleDataError
from ...posts.post import Post
from ...ragged import Array, take_rows
from ...text.folding_tokenizer import tokenize
from ...text.ngrams import Ngrams
from ...text.tokens import FIELD_NAMES, Texts
from ..estimator import Estimator, Progress
from ..options import TrainingOptions
from ..origins import origins
from ..stored import StoredArrays, require
from .calibration import calibrate
from .candidates import Candidates, Picker
from .descent import fit_network, origin_densities
from .dither import fingerprints_of, shifts_deg
from .gate import Gate
from .gazetteer import linear_network, nothing_learned
from .lexicon import Learned, Lexicon, learn
from .matching import find_matches, gate_ngrams
from .network import Network

_FOLDS = 5
_MOST_HELD_OUT_POSTS = 50_000  # The network gains little from more, and each takes 16 KB.
_CALIBRATING_ONE_IN = 6
_LEAST_POSTS = _CALIBRATING_ONE_IN


class GateAlgorithm:
    default_fields = FIELD_NAMES

    def train(
        self, posts: Sequence[Post], options: TrainingOptions, threads: int | None, progress: Progress
    ) -> Estimator:
        if len(posts) < _LEAST_POSTS:
            raise TooLittleDataError(
                f"only {len(posts)} users have a usable geotag: train on {_LEAST_POSTS} or more, or use `gazetteer`"
            )
        progress("tokenising", 0.0)
        ngrams = gate_ngrams(tokenize(Texts.of(posts, options.fields or FIELD_NAMES)), options)
        truths = origins(posts)
        with threadpool_limits(1, "blas"):
            held_out, candidates = _cross_fit(posts, ngrams, truths, options, threads, progress)
            # The gate trains on one core, so the last lexicon is learned beside it.
            with ThreadPoolExecutor(1) as beside:
                learning = beside.submit(learn, ngrams.offsets, ngrams.keys, truths, options, 1)
                if threads == 1:
                    learning.result()
                shifted = truths - shifts_deg(fingerprints_of(ngrams.offsets, ngrams.keys))
                network, variance_scale = _fit_gate(candidates, shifted[held_out], progress)
        return Gate(options, learning.result(), network, variance_scale)

    def restore(self, arrays: StoredArrays, options: TrainingOptions) -> Estimator:
        variance_scale = float(arrays.get("variance_scale", np.float64, 1)[0])
        require(0.01 < variance_scale < 100, "variance_scale")
        return Gate(options, Learned.restore(arrays), Network.restore(arrays), variance_scale)


class GazetteerAlgorithm:
    """It learns nothing from the posts. GeoNames and its constants come with the package."""

    default_fields = FIELD_NAMES

    def train(
        self, posts: Sequence[Post], options: TrainingOptions, threads: int | None, progress: Progress
    ) -> Estimator:
        return self.restore(StoredArrays({}), options)

    def restore(self, arrays: StoredArrays, options: TrainingOptions) -> Estimator:
        return Gate(options, nothing_learned(), linear_network(), 1.0)


def _fit_gate(candidates: Candidates, truths: Array, progress: Progress) -> tuple[Network, float]:
    calibrating = np.arange(len(truths)) % _CALIBRATING_ONE_IN == 0
    network = fit_network(
        candidates,
        origin_densities(candidates.shapes, truths),
        np.flatnonzero(~calibrating),
        linear_network(),
        lambda done: progress("training the gate", 0.55 + 0.4 * done),
    )
    progress("calibrating", 0.95)
    return calibrate(network, candidates.take(calibrating), truths[calibrating])


def _cross_fit(
    posts: Sequence[Post],
    ngrams: Ngrams,
    truths: Array,
    options: TrainingOptions,
    threads: int | None,
    progress: Progress,
) -> tuple[Array, Candidates]:
    """Which posts were held out, and their candidates, each from a lexicon that was learned without it."""
    # With many posts, one fold holds out enough.
    folds = min(_FOLDS, -(-_MOST_HELD_OUT_POSTS * _FOLDS // len(posts)))
    held_out = [np.arange(fold, len(posts), _FOLDS) for fold in range(folds)]
    held_out = [rows[:: -(-len(rows) // _MOST_HELD_OUT_POSTS)] for rows in held_out]
    firsts = np.cumsum([0, *map(len, held_out)])
    candidates = Candidates.with_room(firsts[-1])

    def fit_fold(fold: int) -> None:
        others = np.delete(np.arange(len(posts)), held_out[fold])
        offsets, index = take_rows(ngrams.offsets, others)
        picker = Picker(
            Lexicon.of(learn(offsets, ngrams.keys[index], truths[others], options, 1 if folds > 1 else threads))
        )
        texts = Texts.of([posts[row] for row in held_out[fold].tolist()], options.fields or FIELD_NAMES)
        matches = find_matches(texts, options, picker.lexicon.table)
        picker.fill(matches, 0, candidates.take(slice(firsts[fold], firsts[fold + 1])))

    for done, _ in enumerate(map_in_threads(fit_fold, range(folds), threads), 1):
        progress("fitting n-grams", 0.05 + 0.5 * done / folds)
    return np.concatenate(held_out), candidates
