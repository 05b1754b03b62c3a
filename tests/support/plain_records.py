"""Records built the plain way, as the oracle of the compiled encoder."""

from itertools import pairwise

import numpy as np

from geoloc.places.places import shipped_places
from geoloc.records.columns import COVERAGES, columns_of
from geoloc.records.record import SCHEMA_VERSION


def plain_records(model_id, posts, estimates, regions, precision_floor_km):
    columns, places = columns_of(posts, estimates, regions, precision_floor_km), shipped_places().atlas
    records = []
    for row, (post, (first, end)) in enumerate(zip(posts, pairwise(columns.mixtures.offsets), strict=True)):
        located = end > first
        time = post.created_at_ms
        record = {
            "schema": SCHEMA_VERSION,
            "id": post.id,
            "created_at": None if time is None else f"{np.datetime64(time // 1000, 's')}Z",
            "model": model_id,
            "status": "located" if located else "no_evidence",
            "point": dict(zip(("lon", "lat"), columns.points[row].tolist(), strict=True)) if located else None,
            "density": {
                name: getattr(columns.mixtures, name)[first:end].tolist()
                for name in ("weights", "means", "covariances")
            }
            if located
            else None,
            "regions": [
                {"coverage": coverage, "area_km2": int(area)}
                for coverage, area in zip(COVERAGES, columns.areas_km2[row], strict=True)
                if located
            ],
            "evidence": [
                {"field": field, "ngram": ngram, "weight": weight, "gazetteer": bool(named)}
                for (field, ngram, weight), named in zip(
                    columns.evidence.of(row),
                    columns.evidence.from_gazetteer[columns.evidence.offsets[row] :],
                    strict=False,
                )
            ],
            "geotag": dict(zip(("lon", "lat", "radius_km"), columns.geotags[row].tolist(), strict=True))
            if post.geotag
            else None,
            "countries": [
                {"code": str(places.country_codes[country]), "probability": float(probability)}
                for country, probability in zip(columns.countries[row], columns.country_probabilities[row], strict=True)
                if located and probability
            ],
            "city": {
                "name": str(places.city_names[columns.cities[row]]),
                "country": str(places.country_codes[places.city_countries[columns.cities[row]]]),
                "distance_km": float(columns.city_distances_km[row]),
            }
            if located
            else None,
        }
        if regions:
            shares = columns.region_probabilities[row].tolist()
            record["probabilities"] = dict(zip(regions, shares, strict=True)) if located else {}
        records.append(record)
    return records
