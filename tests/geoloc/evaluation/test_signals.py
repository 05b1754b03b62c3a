import pytest
from scipy.stats import mannwhitneyu

import geoloc
from geoloc import Geotag, Post
from geoloc.errors import InputError, TooLittleDataError
from geoloc.evaluation.categories import compare_categories, read_categories
from geoloc.evaluation.signals import Clue, Fifth, best_and_worst, examples
from geoloc.evaluation.summary import score_unseen


def scored(count):
    """The further east a tweet, the worse its estimate. The first two name a place, and the rest only chat."""
    training = [Post(id=str(n), user_id=str(n), location="oslo", text="hi", geotag=Geotag(0.5, 0)) for n in range(3)]
    posts = [
        Post(
            id=f"t{n}",
            user_id=f"t{n}",
            geotag=Geotag(1.0 + n, 0),
            **({"location": "oslo"} if n < 2 else {"text": "hi"}),
        )
        for n in range(count)
    ]
    return score_unseen(geoloc.train(training, "gmm-one"), [*posts, Post(id="u", user_id="u", geotag=Geotag(1, 1))])


def test_the_fifths_are_ranked_by_error_among_located_tweets():
    best, worst = best_and_worst(scored(11))
    assert (best.field_shares(), worst.field_shares()) == ({"lo": 1}, {"tx": 1})
    assert best.heaviest(5) == [{"field": "lo", "ngram": "oslo", "share": 1, "tweets": 2}]
    assert worst.mcae_km == pytest.approx(10 * 111.2, rel=0.01)


def test_examples_run_from_the_best_to_the_worst():
    found = examples(scored(11))
    assert [each["percentile"] for each in found] == list(range(100, -1, -10))
    assert [each["cae_km"] / 111.2 for each in found] == pytest.approx([n + 0.5 for n in range(11)], rel=0.01)


def test_too_few_tweets_are_refused():
    with pytest.raises(TooLittleDataError, match="only 4"):
        best_and_worst(scored(4))


def fifth(*evidence):
    clues = [(tweet, Clue(*clue)) for tweet, row in enumerate(evidence) for clue in row]
    return Fifth(len(evidence), 0, [clue for _, clue in clues], [tweet for tweet, _ in clues])


def test_categories_are_summed_rolled_up_and_tested_with_bonferronis_correction():
    best = fifth(*[[("lo", "oslo", 0.9), ("lo", "norge", 0.01), ("tx", "lol", 0.01), ("ln", "no", 0.08)]] * 20)
    worst = fifth(*[[("tx", "the", 0.5), ("tx", "new", 0.5)]] * 20)
    categories = {
        ("", "oslo"): "place/city",
        ("lo", "norge"): "place/country",
        ("", "lol"): "slang",
        ("", "the"): "word",
    }
    rows = {row["category"]: row for row in compare_categories(best, worst, categories)}
    assert {name: (round(row["best"], 2), row["worst"], row["greater_in"]) for name, row in rows.items()} == {
        "place": (0.91, 0, "best"),
        "place/city": (0.9, 0, "best"),
        "place/other": (0.01, 0, "best"),
        "other": (0.01, 0, "best"),
        "word": (0, 0.5, "worst"),
        "uncategorised": (0, 0.5, "worst"),
    }
    assert rows["word"]["p"] == pytest.approx(6 * mannwhitneyu([0] * 20, [0.5] * 20).pvalue, abs=0, rel=1e-9)
    assert rows["place"]["examples"] == ["oslo", "norge"]


def test_equal_fifths_differ_in_nothing():
    same = fifth(*[[("lo", "oslo", 1.0)]] * 20)
    assert [row["p"] for row in compare_categories(same, same, {("", "oslo"): "city"})] == [1]


@pytest.mark.parametrize(("delimiter", "encoding"), [(",", "utf-8"), (";", "utf-8-sig"), ("\t", "utf-16")])
def test_a_categories_file_as_spreadsheets_save_it(tmp_path, delimiter, encoding):
    lines = ["My labels", "Category,N-gram,Field", "City, Sa\u0303o  Paulo ,", "", "word,the,TX", ",unsorted,"]
    (tmp_path / "c.csv").write_bytes("\r\n".join(lines).replace(",", delimiter).encode(encoding))
    assert read_categories(tmp_path / "c.csv") == {("", "são paulo"): "city", ("tx", "the"): "word"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "lacks the columns"),
        ("oslo,city", "lacks the columns"),
        ("ngram,category,field\noslo,city,place", "the field 'place'"),
        ("ngram,category\noslo,city\noslo,word", "two categories"),
    ],
)
def test_a_bad_categories_file_is_refused(tmp_path, text, cause):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_categories(tmp_path / "c.csv")
