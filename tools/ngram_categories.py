"""Sort the n-grams that `geoloc signals --json` lists into kinds of place name, by rule, for its `--categories`.

geoloc signals --model MODEL FILE --top 100000 --json | python tools/ngram_categories.py > categories.csv

An n-gram is a place if it, or one of its words, is the main name of a place with 50,000 people, or ends the name of a
city, as "angeles" does. So some common words count as places, and small places and nicknames do not.
"""

import csv
import json
import sys

import numpy as np

from geoloc.estimators.paper.ngrams import whole_keys
from geoloc.places import names as gazetteer
from geoloc.places.places import shipped_places
from geoloc.posts.post import post_of
from geoloc.text.folding_tokenizer import tokenize
from geoloc.text.ngrams import find_ngrams
from geoloc.text.tokens import Texts

LEAST_POPULATION = 50_000
LEAST_ENDING_LETTERS = 5
CATEGORIES = {gazetteer.COUNTRY_NAME: "country", gazetteer.TOWN: "city", gazetteer.REGION_NAME: "state"}


def place_kind(words: str) -> str | None:
    names = shipped_places().names
    ngrams = find_ngrams(tokenize(Texts.of([post_of("lo", words)], ["lo"])), gazetteer.LONGEST_NAME_TOKENS)
    for row in names.table.find(whole_keys(ngrams)):
        meanings = slice(names.offsets[row], names.offsets[row + 1]) if row >= 0 else slice(0)
        kinds = names.kinds[meanings][names.log_populations[meanings] >= np.log(LEAST_POPULATION)]
        return next((name for kind, name in CATEGORIES.items() if kind in kinds), None)
    return None


def main() -> None:
    found = json.load(sys.stdin)
    endings = {name.lower().split()[-1] for name in shipped_places().atlas.city_names}
    endings = {word for word in endings if len(word) >= LEAST_ENDING_LETTERS}
    writer = csv.writer(sys.stdout)
    writer.writerow(["ngram", "category"])
    for ngram in sorted({each["ngram"] for side in ("best", "worst") for each in found[side]["ngrams"]}):
        kind = next(filter(None, map(place_kind, [ngram, *ngram.split()])), None)
        kind = kind or ("city" if endings.intersection(ngram.split()) else None)
        writer.writerow([ngram, f"location/{kind}" if kind else "not-location"])


if __name__ == "__main__":
    main()
