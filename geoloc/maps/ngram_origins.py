"""Where the posts that hold one n-gram came from."""

from collections.abc import Iterable

import numpy as np

from ..estimators.options import MAX_NGRAM_LENGTH
from ..estimators.origins import origins
from ..estimators.paper.ngrams import whole_keys
from ..estimators.paper.weighted_ngrams import WeightedNgrams
from ..models.model import Model
from ..models.users import first_per_user
from ..posts.post import Post, post_of
from ..ragged import Array, row_of_each
from ..text import folding_tokenizer, paper_tokenizer
from ..text.ngrams import Ngrams, find_ngrams
from ..text.tokens import FIELD_NAMES, Texts


def ngram_origins(model: Model, field: str, words: str, posts: Iterable[Post]) -> Array:
    """One for each user, with text read as the model reads it."""
    tokenizer = paper_tokenizer if isinstance(model.estimator, WeightedNgrams) else folding_tokenizer
    unified = model.options.unify_fields

    def ngrams_of(some_posts: list[Post], fields: Iterable[str]) -> Ngrams:
        tokens = tokenizer.tokenize(Texts.of(some_posts, list(fields)))
        return find_ngrams(tokens, MAX_NGRAM_LENGTH, unify_fields=unified)

    firsts = first_per_user(posts)
    ngrams = ngrams_of(firsts, (model.options.fields or FIELD_NAMES) if unified else [field])
    is_wanted = np.isin(ngrams.keys, whole_keys(ngrams_of([post_of(field, words)], [field])))
    return origins([firsts[row] for row in row_of_each(ngrams.offsets)[is_wanted]])
