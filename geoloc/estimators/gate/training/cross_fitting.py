"""The network's examples: each user's candidates, from n-grams that were fitted without that user."""

from collections.abc import Sequence

import numpy as np

from ....compiled import map_in_threads
from ....posts.post import Post
from ....ragged import Array, take_rows
from ....text.ngrams import Ngrams
from ....text.tokens import FIELD_NAMES, Texts
from ...estimator import Training
from ..constants import GateConstants
from ..steps.candidates import Candidates, CandidateSelector
from ..steps.matches import find_matches
from ..steps.tokens import read_words
from .ngram_fitting import fit_ngrams

_FOLDS = 5
_MAX_HELD_OUT_POSTS = 50_000  # The network gains little from more, and each takes 16 KB.


def cross_fit(
    posts: Sequence[Post], ngrams: Ngrams, origins: Array, constants: GateConstants, training: Training
) -> tuple[Array, Candidates]:
    """Which posts were held out, and their candidates."""
    # With many posts, one fold holds out enough.
    folds = min(_FOLDS, -(-_MAX_HELD_OUT_POSTS * _FOLDS // len(posts)))
    held_out = [np.arange(fold, len(posts), _FOLDS) for fold in range(folds)]
    held_out = [rows[:: -(-len(rows) // _MAX_HELD_OUT_POSTS)] for rows in held_out]
    firsts = np.cumsum([0, *map(len, held_out)])
    candidates = Candidates.allocate(firsts[-1], constants.candidates)
    options, for_a_fold = training.options, training._replace(threads=1) if folds > 1 else training

    def fit_fold(fold: int) -> None:
        others = np.delete(np.arange(len(posts)), held_out[fold])
        offsets, index = take_rows(ngrams.offsets, others)
        learned = fit_ngrams(offsets, ngrams.keys[index], origins[others], for_a_fold)
        selector = CandidateSelector(learned, constants, training.places)
        texts = Texts.of([posts[row] for row in held_out[fold].tolist()], options.fields or FIELD_NAMES)
        matches = find_matches(read_words(texts, options.ngram_length), selector.knowledge)
        selector.fill(matches, 0, candidates.take(slice(firsts[fold], firsts[fold + 1])))

    for done, _ in enumerate(map_in_threads(fit_fold, range(folds), training.threads), 1):
        training.progress("fitting n-grams", 0.05 + 0.5 * done / folds)
    return np.concatenate(held_out), candidates
