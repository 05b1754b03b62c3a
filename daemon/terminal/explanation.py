"""What `geoloc explain` prints and draws."""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from geoloc.compiled.first_use import uncompiled_unless_cached
from geoloc.density.geodesy import KM_PER_DEGREE, distance_km
from geoloc.density.mixtures import Mixtures
from geoloc.errors import GeolocError, InputError
from geoloc.maps.ngram_origins import ngram_origins
from geoloc.models.model import Model
from geoloc.posts.post import FIELDS, Post
from geoloc.records.record import Record

from ..telemetry.logs import printable
from .progress import remark
from .text_table import field_title, text_table

_TITLE_CHARACTERS = 100


def explain_message(model: Model, post: Post, truth: tuple[float, float] | None, map_path: Path | None) -> None:
    with uncompiled_unless_cached():
        (record,) = model.locate([post])
    if record.point is None:
        if map_path:
            raise GeolocError("the model knows no n-gram of this message, so there is no map: give more of its fields")
        print("No evidence: the model knows no n-gram of this message.")
        return
    point = np.array([record.point.lon, record.point.lat])
    facts = [*_named_places(record), ["Point (lon, lat)", f"{point[0]:g}, {point[1]:g}"]]
    if truth:
        facts.append(["Its error", f"{distance_km(point, np.array(truth)):,.0f} km"])
    evidence = [
        [
            f"{item.weight:.1%}",
            "retweeted " * item.retweeted + field_title(item.field),
            item.ngram,
            "gazetteer" * item.gazetteer,
        ]
        for item in record.evidence
    ]
    facts += [*_extent(record), ["Model", f"{model.id} ({model.options.algorithm})"]]
    print(text_table(facts, left=(0, 1)), end="\n\n")
    print(text_table([["Weight", "Field", "N-gram", ""], *evidence], left=(1, 2, 3)))
    if map_path:
        given = " · ".join(
            f"{field_title(field)}: {text}" for field, name in FIELDS.items() if (text := getattr(post, name))
        )
        reasons = ", ".join(
            f'{weight} {field} "{words}"'.removesuffix(' ""') for weight, field, words, _ in evidence[:3]
        )
        marks = [("point", "point estimate", point[None])] + (
            [("origin", "true origin", np.array([truth]))] if truth else []
        )
        _draw(map_path, record.mixtures(), [given, f"Evidence: {reasons}"], marks)


def _named_places(record: Record) -> list[list[str]]:
    place = record.place
    lists = {
        "Countries": [f"{each.code} {each.probability:.0%}" for each in record.countries],
        "Subdivisions": [f"{each.name} ({each.code}) {each.probability:.0%}" for each in record.subdivisions[:3]],
        "Counties": [f"{each.name} {each.probability:.0%}" for each in record.counties],
    }
    return [
        ["Place", f"{place.name} ({place.level}, {place.probability:.0%})" if place else "unknown"],
        *([title, ", ".join(items)] for title, items in lists.items() if items),
    ]


def _extent(record: Record) -> list[list[str]]:
    rows = [[f"{region.coverage:.0%} region", f"{region.area_km2:,.0f} km²"] for region in record.regions]
    if record.city:
        rows.append(["Nearest city", f"{record.city.name}, {record.city.country} ({record.city.distance_km:,.0f} km)"])
    return rows


def explain_ngram(model: Model, field: str, words: str, posts: Iterable[Post] | None, map_path: Path | None) -> None:
    mixture = model.estimator.ngram_mixture(field, words)
    if not len(mixture.weights):
        raise InputError(
            f"the model has no n-gram {words!r} in the field {field}: give one that `explain --text` or `signals` lists"
        )
    rows = [["Weight", "Longitude", "Latitude", "Spread east-west, km", "north-south, km"]]
    for at in np.argsort(-mixture.weights, kind="stable"):
        lon, lat = mixture.means[at]
        spreads_km = np.sqrt(mixture.covariances[at, ::2]) * KM_PER_DEGREE * [np.cos(np.radians(lat)), 1]
        rows.append([f"{mixture.weights[at]:.1%}", f"{lon:.2f}", f"{lat:.2f}", *(f"{km:,.0f}" for km in spreads_km)])
    print(text_table(rows, left=()))
    marks = []
    if posts is not None:
        origins = ngram_origins(model, field, words, posts)
        remark(f"{len(origins):,} users in the files wrote it.")
        marks.append(("origins", f"true origins of {len(origins):,} users", origins))
    if map_path:
        title = f'The mixture of "{words}" in the {field_title(field)} field ({model.options.algorithm})'
        _draw(map_path, mixture, [title], marks)


def _draw(path: Path, mixture: Mixtures, title_lines: list[str], marks: list[tuple[str, str, Any]]) -> None:
    from geoloc.maps.heat_map import Marks, draw_heat_map

    title = "\n".join(textwrap.fill(printable(line), _TITLE_CHARACTERS, max_lines=2) for line in title_lines)
    draw_heat_map(path, mixture, title, [Marks(*mark) for mark in marks])
    remark(f"Wrote {path}.")
