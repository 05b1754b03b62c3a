"""Expected tweets per country and hour, as CSV, from records on standard input. It needs nothing of geolocd.

    geoloc tail --from-beginning --limit 1000 | python examples/counts_per_country.py

Counting each tweet for its likeliest country would overcount the large ones. Adding up probabilities does not, and
gives a standard deviation too. "??" holds what a record gives to no listed country, so each hour sums to its tweets.
"""

import json
import math
import sys
from collections import Counter

expected, variance, counted = Counter(), Counter(), set()
for record in map(json.loads, sys.stdin):
    if record["created_at"] is None or record["id"] in counted:  # A tweet can be answered twice.
        continue
    counted.add(record["id"])
    shares = {country["code"]: country["probability"] for country in record["countries"]}
    shares["??"] = max(0.0, 1 - sum(shares.values()))
    for code, probability in shares.items():
        expected[record["created_at"][:13], code] += probability
        variance[record["created_at"][:13], code] += probability * (1 - probability)

print("hour,country,expected,standard_deviation")
for hour, code in sorted(expected):
    print(f"{hour}:00Z,{code},{expected[hour, code]:.2f},{math.sqrt(variance[hour, code]):.2f}")
