"""Turn a GeoText file into CSV for `geoloc experiment`, with the tokens that the paper used on it.

python tools/geotext.py users-dev.tsv.gz > geotext-dev.csv

The paper split this corpus on white space alone. Each such token is spelt here as a word of letters, which the
paper's tokenizer then keeps whole.
"""

import csv
import gzip
import sys
from hashlib import blake2b

_DIGITS_AS_LETTERS = str.maketrans("0123456789", "ghijklmnop")


def as_word(token: str) -> str:
    return blake2b(token.lower().encode(), digest_size=6).hexdigest().translate(_DIGITS_AS_LETTERS)


def main(path: str) -> None:
    writer = csv.writer(sys.stdout)
    writer.writerow(["id", "user_id", "latitude", "longitude", "text"])
    with gzip.open(path, "rt", encoding="utf-8", errors="replace", newline="\n") as lines:
        for line in lines:
            user, lat, lon, messages = line.split("\t", 3)
            words = dict.fromkeys(as_word(token) for token in messages.split() if token != "|||")
            writer.writerow([user, user, lat, lon, " ".join(words)])


if __name__ == "__main__":
    main(sys.argv[1])
