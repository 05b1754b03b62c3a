"""Write the gazetteer's prior over places: `python -m tools.gazetteer_prior world-2020-train.jsonl.gz`.

It is the mean of the gazetteer's answers for the users that its constants were fitted on. Run it after refitting them.
"""

import sys

import geoloc
from geoloc.models.prior import GAZETTEER_PRIOR_FILE, mean_answer
from geoloc.models.users import first_per_user

if __name__ == "__main__":
    gazetteer, posts = geoloc.load("gazetteer"), first_per_user(geoloc.read_posts(sys.argv[1]))
    prior = mean_answer(gazetteer, posts, len(posts))
    size = (gazetteer.places.folder / GAZETTEER_PRIOR_FILE).write_bytes(prior.encode())
    print(f"{len(prior.codes):,} places in {size:,} bytes")
