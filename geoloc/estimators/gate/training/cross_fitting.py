"""The networks' examples: each user's candidates, from n-grams that were fitted without that user."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from ....compiled import map_in_threads
from ....posts.post import Post
from ....ragged import Array, take_rows
from ....text.ngrams import Ngrams
from ....text.tokens import FIELD_NAMES, Texts
from ...estimator import Training
from ...profile_labels import without_location
from ..branch import WITH_PLACE, WITHOUT_PLACE, branches_of
from ..constants import CONSTANTS
from ..steps.candidates import Candidates, CandidateSelector
from ..steps.dither import shifts_deg
from ..steps.matches import find_matches
from ..steps.stated_places import read_stated_places
from ..steps.tokens import Words, read_words
from .ngram_fitting import fit_ngrams
from .users import Users

_FOLDS = 5
_MAX_EXAMPLES_OF_A_KIND = 25_000  # A network gains little from more, and each takes about 20 KB.
# An example is a geotagged post as it is, the same with its stated place hidden, or a post that its profile labels.
GEOTAGGED, PLACE_HIDDEN, BY_PROFILE = range(3)


class Examples(NamedTuple):
    """Those of one branch."""

    candidates: Candidates
    origins: Array  # (examples, 2), shifted against the dither
    kinds: Array
    users: Array  # A user can be in two kinds.


def cross_fit(users: Users, words: Words, training: Training) -> list[Examples]:
    """For each branch. `words` are those of the users' posts."""
    everyone = np.arange(len(users.posts))
    has_place = branches_of(read_stated_places(words, CONSTANTS, training.places), CONSTANTS) == WITH_PLACE
    # With many users, one fold holds out enough.
    folds = min(_FOLDS, -(-2 * _MAX_EXAMPLES_OF_A_KIND * _FOLDS // len(everyone)))
    held_out = everyone % _FOLDS < folds
    by_kind = {
        WITHOUT_PLACE: {
            GEOTAGGED: ~has_place & ~users.by_profile,
            PLACE_HIDDEN: has_place,
            BY_PROFILE: users.by_profile,
        },
        WITH_PLACE: {GEOTAGGED: has_place},
    }
    branches = [_allocate(branch, by_kind[branch], held_out, users) for branch in sorted(by_kind)]
    for_a_fold = training._replace(threads=1) if folds > 1 else training

    def fit_fold(fold: int) -> None:
        selector = _selector_without(everyone % _FOLDS == fold, words, users, for_a_fold)
        for examples in branches:
            rows = slice(*np.searchsorted(examples.users % _FOLDS, [fold, fold + 1]))
            chosen = zip(examples.users[rows].tolist(), examples.kinds[rows].tolist(), strict=True)
            posts = [
                without_location(users.posts[at]) if kind == PLACE_HIDDEN else users.posts[at] for at, kind in chosen
            ]
            own_words = words_of(posts, training)
            matches = find_matches(own_words, selector.knowledge, CONSTANTS, training.places)
            selector.fill(matches, np.arange(len(posts)), examples.candidates.take(rows))
            examples.origins[rows] -= shifts_deg(own_words.ngrams, CONSTANTS)

    for done, _ in enumerate(map_in_threads(fit_fold, range(folds), training.threads), 1):
        training.progress("fitting n-grams", 0.05 + 0.4 * done / folds)
    return branches


def words_of(posts: list[Post], training: Training) -> Words:
    return read_words(Texts.of(posts, training.options.fields or FIELD_NAMES), training.options.ngram_length)


def _allocate(branch: int, users_by_kind: dict[int, Array], held_out: Array, users: Users) -> Examples:
    """In order of fold, with candidates yet to be filled in."""
    chosen = [_spread_out(np.flatnonzero(mask & held_out)) for mask in users_by_kind.values()]
    rows, kinds = np.concatenate(chosen), np.repeat(list(users_by_kind), list(map(len, chosen)))
    order = np.argsort(rows % _FOLDS, kind="stable")
    candidates = Candidates.allocate(len(rows), CONSTANTS.candidates_for(branch))
    return Examples(candidates, users.origins[rows[order]], kinds[order], rows[order])


def _spread_out(rows: Array) -> Array:
    return rows[np.linspace(0, len(rows), min(len(rows), _MAX_EXAMPLES_OF_A_KIND), endpoint=False).astype(np.int64)]


def _selector_without(left_out: Array, words: Words, users: Users, training: Training) -> CandidateSelector:
    (offsets, index), kept = take_rows(words.ngrams.offsets, ~left_out), ~left_out
    ngrams = Ngrams(words.ngrams.chars, offsets, *(column[index] for column in words.ngrams[2:]))
    texts = Texts.of(list(compress(users.posts, kept)), training.options.fields or FIELD_NAMES)
    learned = fit_ngrams(texts, ngrams, users.origins[kept], users.by_profile[kept], training)
    return CandidateSelector(learned, CONSTANTS, training.places)
