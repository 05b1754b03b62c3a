"""The n-grams that the paper's algorithms see."""

import numpy as np

from ...ragged import Array
from ...text import paper_tokenizer
from ...text.ngrams import Ngrams, find_ngrams
from ...text.tokens import FIELD_COUNT, Texts
from ..estimator import PRIOR
from ..options import TrainingOptions


def paper_ngrams(texts: Texts, options: TrainingOptions, reads_text: bool = True) -> Ngrams:
    """An algorithm that reads no text sees one empty n-gram, the same in every post."""
    if reads_text:
        return find_ngrams(paper_tokenizer.tokenize(texts), options.ngram_length, unify_fields=options.unify_fields)
    posts = (len(texts.offsets) - 1) // FIELD_COUNT
    keys, fields, bounds = np.zeros(posts, np.uint64), np.full(posts, PRIOR, np.uint8), np.zeros(posts, np.int32)
    return Ngrams(texts.chars[:0], np.arange(posts + 1), keys, fields, bounds, bounds)


def whole_keys(ngrams: Ngrams) -> Array:
    """For a single post: the key of the n-gram that is all of it, or no key."""
    return ngrams.keys[(ngrams.starts == 0) & (ngrams.ends == len(ngrams.chars))]
