"""The paper's content analysis: which kinds of n-gram carry the good estimates, and which the bad."""

import csv
import io
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..posts.files.lines import as_utf8
from ..posts.post import FIELDS
from ..ragged import Array
from .signals import Clue, Fifth

_ANY_FREE_TEXT = ""
_FREE_TEXT_FIELDS = ("tx", "lo", "ds")
_LEAST_SHARE = 0.015  # A category under this in both fifths is counted as "other".
_OTHER, _UNLISTED = "other", "uncategorised"
_EXAMPLES = 4

Categories = Mapping[tuple[str, str], str]  # By field and n-gram.


def read_categories(path: Path) -> Categories:
    """A table with the columns `ngram` and `category`, and perhaps `field`."""
    try:
        text = b"".join(as_utf8(iter([path.read_bytes()]), None, lambda doubt: None)).decode(errors="replace")
    except OSError as error:
        raise InputError(f"cannot read the categories {path} ({error.strerror}): give a CSV file") from error
    text = unicodedata.normalize("NFC", text).lower()
    tables = (_rows_under_header(text, delimiter) for delimiter in ",;\t")
    try:
        names, rows = next(filter(None, tables))
    except (StopIteration, csv.Error) as error:
        raise InputError(f"{path} lacks the columns ngram and category: save it as CSV with that header") from error
    categories: dict[tuple[str, str], str] = {}
    for cells in rows:
        row = defaultdict(str, zip(names, (" ".join(cell.split()) for cell in cells), strict=False))
        if row["field"] not in (_ANY_FREE_TEXT, *FIELDS):
            raise InputError(f"{path} has the field {row['field']!r}: leave it empty, or use {', '.join(FIELDS)}")
        if not (row["ngram"] and row["category"]):
            continue
        if categories.setdefault((row["field"], row["ngram"]), row["category"]) != row["category"]:
            raise InputError(f"{path} gives {row['ngram']!r} two categories: keep one")
    return categories


def _rows_under_header(text: str, delimiter: str) -> tuple[list[str], list[list[str]]] | None:
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    for cells in rows:
        names = [cell.strip().replace("-", "") for cell in cells]
        if {"ngram", "category"} <= set(names):
            return names, list(rows)
    return None


def compare_categories(best: Fifth, worst: Fifth, categories: Categories) -> list[dict[str, Any]]:
    """A row for each category, and for the parent of those written `parent/child`.

    The test is Mann-Whitney's U on the weight that each tweet's evidence gives the category. `p` has Bonferroni's
    correction for the number of rows.
    """
    from scipy.stats import mannwhitneyu  # Slow to import.

    clues = best.clues + worst.clues
    weights = np.array([clue.weight for clue in clues])
    tweets = np.array(best.tweet_of_clue + [best.tweets + tweet for tweet in worst.tweet_of_clue], np.int64)
    labels = np.array([_category(clue, categories) for clue in clues], object)
    parents = np.array([label.partition("/")[0] for label in labels], object)

    def by_tweet(members: Array) -> list[Array]:
        sums = np.bincount(tweets, weights * members, best.tweets + worst.tweets)
        return np.split(sums.round(9), [best.tweets])  # Rounding errors must not break ties.

    def shares(members: Array) -> list[float]:
        return [float(side.mean()) for side in by_tweet(members)]

    for label in sorted(set(labels) - {"", _UNLISTED}):
        if max(shares(labels == label)) < _LEAST_SHARE:
            parent = label.partition("/")[0]
            stays = parent != label and max(shares(parents == parent)) >= _LEAST_SHARE
            labels[labels == label] = f"{parent}/{_OTHER}" if stays else _OTHER
    parents[labels == _OTHER] = _OTHER
    names, rows = sorted({*labels, *parents} - {""}), []
    for name in names:
        members = (labels == name) | (parents == name)
        test = mannwhitneyu(*by_tweet(members))
        rows.append(
            {
                "category": name,
                **dict(zip(("best", "worst"), shares(members), strict=True)),
                "p": float(min(np.nan_to_num(test.pvalue, nan=1.0) * len(names), 1)),
                "greater_in": "best" if test.statistic > best.tweets * worst.tweets / 2 else "worst",
                "examples": _heaviest([clue for clue, member in zip(clues, members, strict=True) if member]),
            }
        )
    return rows


def _category(clue: Clue, categories: Categories) -> str:
    """Empty for a language, a time zone or the prior, unless it is listed."""
    is_free_text = clue.field in _FREE_TEXT_FIELDS
    return categories.get(clue[:2], categories.get((_ANY_FREE_TEXT, clue.ngram), _UNLISTED) if is_free_text else "")


def _heaviest(clues: list[Clue]) -> list[str]:
    totals: dict[str, float] = defaultdict(float)
    for clue in clues:
        totals[clue.ngram] += clue.weight
    return sorted(totals, key=lambda ngram: -totals[ngram])[:_EXAMPLES]
