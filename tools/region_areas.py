"""Compare the areas in records, and those that `evaluate` reports, with the areas of the hulls that are drawn.

python tools/region_areas.py MODEL FILE
"""

import sys

import numpy as np

import geoloc
from geoloc.evaluation.scores import COVERAGES
from geoloc.evaluation.summary import score_unseen
from geoloc.regions.prediction import prediction_shape
from geoloc.regions.shapes import area_km2

TWEETS = 500


def main(model_path: str, path: str) -> None:
    model = geoloc.load(model_path)
    posts, estimates, scores = score_unseen(model, geoloc.read_posts(path), limit=TWEETS)
    records, rows = model.locate(posts), np.flatnonzero(scores.located)
    for at, coverage in enumerate(COVERAGES):
        hulls_km2 = np.array([area_km2(prediction_shape(estimates.mixtures, row, coverage)) for row in rows])
        in_records_km2 = np.array([records[row].regions[at].area_km2 for row in rows])
        for name, areas_km2 in ("record", in_records_km2), ("evaluate", scores.area_km2(coverage)[rows]):
            low, median, high = np.quantile(areas_km2 / hulls_km2, [0.05, 0.5, 0.95])
            print(
                f"{coverage:.0%} region, {name} over hull: median {median:.2f}, nine in ten from {low:.2f} to "
                f"{high:.2f}, ratio of means {areas_km2.mean() / hulls_km2.mean():.2f}"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
