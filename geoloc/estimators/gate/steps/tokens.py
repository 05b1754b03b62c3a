"""Step 1, tokens: each post's folded words, and its n-grams."""

from typing import NamedTuple

from ....text.folding_tokenizer import tokenize
from ....text.ngrams import Ngrams, find_ngrams
from ....text.tokens import Texts, Tokens


class Words(NamedTuple):
    texts: Texts
    tokens: Tokens
    ngrams: Ngrams

    @property
    def posts(self) -> int:
        return len(self.ngrams.offsets) - 1


def read_words(texts: Texts, ngram_length: int) -> Words:
    tokens = tokenize(texts)
    return Words(texts, tokens, find_ngrams(tokens, ngram_length, whole_location=True))
