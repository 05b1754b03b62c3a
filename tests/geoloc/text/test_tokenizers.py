import unicodedata
from itertools import groupby, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from tinysegmenter import TinySegmenter

from geoloc import Post
from geoloc.text import folding_tokenizer, paper_tokenizer
from geoloc.text.ngrams import find_ngrams
from geoloc.text.tokens import FIELD_NAMES, Texts

SCRIPTS = {"LATIN": "latin", "CYRILLIC": "cyrillic", "CJK": "japanese", "HIRAGANA": "japanese", "KATAKANA": "japanese"}
JAPANESE = "私の名前は中野です東京都大阪へ行ったカタカナラメン一二三十今日もいい天気ね"


def words(tokenizer, **fields):
    tokens = tokenizer.tokenize(Texts.of([Post(**fields)], FIELD_NAMES))
    return [tokens.chars[a:b].tobytes().decode("utf-32-le") for a, b in zip(tokens.starts, tokens.ends, strict=True)]


def plain_paper_words(text):
    """The appendix's steps, for the few scripts above."""

    def script(char):
        return SCRIPTS.get(unicodedata.name(char, "?").split()[0]) if char.isalpha() else None

    runs = [(name, "".join(run).lower()) for name, run in groupby(text, script) if name]
    return [word for name, run in runs for word in (TinySegmenter().tokenize(run) if name == "japanese" else [run])]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Can't wait for 私の名前は中野です", ["can", "t", "wait", "for", "私", "の", "名前", "は", "中野", "です"]),
        ("Los Angeles,CA 90210 @Bob", ["los", "angeles", "ca", "bob"]),
        ("abcМоскваdef", ["abc", "москва", "def"]),
        ("ΟΔΟΣ São", ["οδος", "são"]),
        ("กรุงเทพ ລາວ ខ្មែរ မြန်မာ", []),
        ("😀 \ud83d \0", []),
    ],
)
def test_the_papers_tokens(text, expected):
    assert words(paper_tokenizer, text=text) == expected


@given(st.text(JAPANESE + "abcXYZéÉжЖ 1.,'#😀", max_size=60))
def test_the_compiled_tokenizer_agrees_with_the_plain_one(text):
    assert words(paper_tokenizer, text=text) == plain_paper_words(text)


@pytest.mark.parametrize("tokenizer", [paper_tokenizer, folding_tokenizer])
def test_a_language_or_time_zone_is_one_token(tokenizer):
    found = words(tokenizer, language="en-GB", time_zone="Eastern Time (US & Canada)")
    assert found == ["engb", "easterntimeuscanada"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("São PAULO Ｔｏｋｙｏ İstanbul Sa\u0303o", ["sao", "paulo", "tokyo", "istanbul", "sao"]),
        ("see https://t.co/abc @some_one here", ["see", "here"]),
        ("#NewYorkCity iPhone", ["new", "york", "city", "iphone"]),
        ("🇸🇪🇳🇴 504", ["🇸🇪", "🇳🇴", "504"]),
        ("北京市", ["北", "京", "市"]),
        ("กรุงเทพ", ["ก", "รุ", "ง", "เ", "ท", "พ"]),
        ("ວຽງ", ["ວ", "ຽ", "ງ"]),
        ("ភ្នំ", ["ភ្", "នំ"]),
        ("ရန်", ["ရ", "န်"]),
        ("नई दिल्ली சென்னை কলকাতা", ["नई", "दिल्ली", "சென்னை", "কলকাতা"]),
    ],
)
def test_folded_tokens(text, expected):
    assert words(folding_tokenizer, text=text) == expected


def ngrams_of(posts, tokenizer=paper_tokenizer, length=2, **options):
    found = find_ngrams(tokenizer.tokenize(Texts.of(posts, FIELD_NAMES)), length, **options)
    return [
        [(FIELD_NAMES[found.fields[at]], found.text(at), int(found.keys[at])) for at in range(first, end)]
        for first, end in pairwise(found.offsets)
    ]


def test_a_post_is_a_set_of_ngrams_that_stay_within_their_fields():
    post = Post(text="a b a b", location="b")
    assert [ngram[:2] for ngram in ngrams_of([post])[0]] == [
        ("tx", "a"),
        ("tx", "a b"),
        ("tx", "b"),
        ("tx", "b a"),
        ("lo", "b"),
    ]
    assert len(ngrams_of([post], unify_fields=True)[0]) == 4


def test_scripts_without_spaces_give_runs_of_up_to_three_characters():
    found = {text for _, text, _ in ngrams_of([Post(text="北京市长")], folding_tokenizer)[0]}
    assert found == {"北", "京", "市", "长", "北京", "京市", "市长", "北京市", "京市长"}


def test_keys_never_change_since_model_files_store_them():
    assert ngrams_of([Post(location="Los Angeles")])[0][1] == ("lo", "los angeles", 18290599418834391215)


@pytest.mark.parametrize("tokenizer", [paper_tokenizer, folding_tokenizer])
@given(st.lists(st.builds(Post, text=st.text(st.characters()), location=st.text(), language=st.text()), max_size=5))
def test_any_text_gives_distinct_ngrams_whatever_its_batch(tokenizer, posts):
    together = ngrams_of(posts, tokenizer, whole_location=True)
    assert together == [ngrams_of([post], tokenizer, whole_location=True)[0] for post in posts]
    for ngrams in together:
        assert len({key for _, _, key in ngrams}) == len(ngrams)
        assert all(text.encode() for _, text, _ in ngrams)
