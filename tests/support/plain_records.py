"""Records encoded by msgspec: the oracle of the compiled encoder, and its baseline in the benchmark."""

from itertools import pairwise

import msgspec
import numpy as np

from geoloc.places.tree import COUNTRY, COUNTY, LEVELS, SUBDIVISION
from geoloc.records.columns import COVERAGES
from geoloc.records.record import SCHEMA_VERSION
from geoloc.text.tokens import RETWEETED_LOCATION


def plain_records(is_json, places, model_id, posts, columns, region_names):
    """Takes what `encode_records` takes. Each array becomes a list at once, which is the quickest plain way."""
    encode = (msgspec.json if is_json else msgspec.msgpack).Encoder().encode
    tree, atlas, evidence = places.tree, places.atlas, columns.evidence
    weights, means, covariances = (column.tolist() for column in columns.mixtures[1:])
    points, areas_km2, geotags = columns.points.tolist(), columns.areas_km2.tolist(), columns.geotags.tolist()
    nodes, probabilities, place, place_probability = (column.tolist() for column in columns.named)
    city_names, distances_km = atlas.city_names[columns.cities].tolist(), columns.city_distances_km.tolist()
    city_countries = atlas.country_codes[atlas.city_countries[columns.cities]].tolist()
    from_gazetteer, first_items = evidence.from_gazetteer.tolist(), evidence.offsets.tolist()
    fields = evidence.fields.tolist()
    distinct = set(columns.named.nodes.ravel().tolist()) - {-1}
    codes, names = {node: tree.code(node) for node in distinct}, {node: tree.name(node) for node in distinct}
    full_names = {node: (LEVELS[tree.levels[node]], tree.full_name(node)) for node in set(place) - {-1}}

    def listed(row, level):
        return [pair for pair in zip(nodes[row][level], probabilities[row][level], strict=True) if pair[0] >= 0]

    def divisions(row, level):
        return [{"code": codes[node], "name": names[node], "probability": share} for node, share in listed(row, level)]

    values = []
    for row, (post, (first, end)) in enumerate(zip(posts, pairwise(columns.mixtures.offsets.tolist()), strict=True)):
        located, time = end > first, post.created_at_ms
        density = {"weights": weights[first:end], "means": means[first:end], "covariances": covariances[first:end]}
        city = {"name": city_names[row], "country": city_countries[row], "distance_km": distances_km[row]}
        level, name = full_names.get(place[row], (None, None))
        record = {
            "schema": SCHEMA_VERSION,
            "id": post.id,
            "created_at": None if time is None else f"{np.datetime64(time // 1000, 's')}Z",
            "model": model_id,
            "status": "located" if located else "no_evidence",
            "point": {"lon": points[row][0], "lat": points[row][1]} if located else None,
            "density": density if located else None,
            "regions": [
                {"coverage": coverage, "area_km2": int(area)}
                for coverage, area in zip(COVERAGES, areas_km2[row], strict=True)
                if located
            ],
            "evidence": [
                {"field": field, "ngram": ngram, "weight": weight, "gazetteer": from_gazetteer[item]}
                | ({"retweeted": True} if fields[item] == RETWEETED_LOCATION else {})
                for item, (field, ngram, weight) in enumerate(evidence.of(row), first_items[row])
            ],
            "geotag": dict(zip(("lon", "lat", "radius_km"), geotags[row], strict=True)) if post.geotag else None,
            "countries": [{"code": codes[node], "probability": share} for node, share in listed(row, COUNTRY)],
            "city": city if located else None,
            "place": {"level": level, "name": name, "probability": place_probability[row]} if level else None,
            "subdivisions": divisions(row, SUBDIVISION),
            "counties": divisions(row, COUNTY),
        }
        if region_names:
            shares = columns.region_probabilities[row].tolist()
            record["probabilities"] = dict(zip(region_names, shares, strict=True)) if located else {}
        values.append(encode(record))
    return values
