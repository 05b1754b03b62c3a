"""Sort the n-grams that `geoloc signals --json` lists into kinds of place name, by rule, for its `--categories`.

geoloc signals --model MODEL FILE --top 100000 --json | python tools/ngram_categories.py > categories.csv

An n-gram is a place if the gazetteer has it as the main name of one with 50,000 people. So a common word that is also
such a name counts as a place, and a pair such as "angeles ca" counts as one only through one of its words.
"""

import csv
import json
import sys

import numpy as np

from geoloc.estimators.paper.ngrams import post_of, whole_keys
from geoloc.places import names as gazetteer
from geoloc.text.folding_tokenizer import tokenize
from geoloc.text.ngrams import find_ngrams
from geoloc.text.tokens import Texts

LEAST_POPULATION = 50_000
CATEGORIES = {gazetteer.COUNTRY_NAME: "country", gazetteer.TOWN: "city", gazetteer.REGION_NAME: "state"}


def place_kind(words: str) -> str | None:
    names = gazetteer.names()
    ngrams = find_ngrams(tokenize(Texts.of([post_of("lo", words)], ["lo"])), gazetteer.LONGEST_NAME_TOKENS)
    for row in names.table.find(whole_keys(ngrams)):
        meanings = slice(names.offsets[row], names.offsets[row + 1]) if row >= 0 else slice(0)
        kinds = names.kinds[meanings][names.log_populations[meanings] >= np.log(LEAST_POPULATION)]
        return next((name for kind, name in CATEGORIES.items() if kind in kinds), None)
    return None


def main() -> None:
    found = json.load(sys.stdin)
    writer = csv.writer(sys.stdout)
    writer.writerow(["ngram", "category"])
    for ngram in sorted({each["ngram"] for side in ("best", "worst") for each in found[side]["ngrams"]}):
        kind = next(filter(None, map(place_kind, [ngram, *ngram.split()])), None)
        writer.writerow([ngram, f"location/{kind}" if kind else "not-location"])


if __name__ == "__main__":
    main()
