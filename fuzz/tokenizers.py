"""Any text gives n-grams that are text, each once, and that don't depend on the posts beside it."""

from geoloc import Post
from geoloc.text import folding_tokenizer, paper_tokenizer
from geoloc.text.ngrams import find_ngrams
from geoloc.text.tokens import FIELD_NAMES, Texts


def seeds() -> list[bytes]:
    texts = (
        "#NewYork @me https://a.b/c ΟΔΟΣ İstanbul 🇸🇪",
        "私の名前は中野です。สวัสดี Ｔｏｋｙｏ",
        "e\u0301 ﬃ 12a \u200fשלום",
    )
    return [text.encode(encoding) for text in texts for encoding in ("utf-8", "utf-16-le")]


def check(data: bytes) -> None:
    # Read as UTF-16, random bytes reach every script.
    text, wide = data.decode("utf-8", "replace"), data.decode("utf-16-le", "replace")
    post = Post(text=text, description=wide, location=wide[:30], language=text[:9], time_zone=wide[:9])
    for tokenizer in (paper_tokenizer, folding_tokenizer):
        tokens = tokenizer.tokenize(Texts.of([post, Post(location=text), post], FIELD_NAMES))
        ngrams = find_ngrams(tokens, 1 + len(data) % 3, whole_location=tokenizer is folding_tokenizer)
        first, last = (range(*ngrams.offsets[row : row + 2]) for row in (0, 2))
        assert len(set(ngrams.keys[first])) == len(first)
        assert list(ngrams.keys[first]) == list(ngrams.keys[last])
        assert all(ngrams.text(index).encode() for index in first)
