"""`geoloc explain`."""

import textwrap
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from geoloc.errors import GeolocError, InputError
from geoloc.posts.post import FIELDS, Post

from ..telemetry.logs import printable
from .inputs import Inputs, input_files
from .progress import remark
from .text_table import field_title, text_table

if TYPE_CHECKING:
    from geoloc.density.mixtures import Mixtures
    from geoloc.model import Model
    from geoloc.records.record import Record

_MAP_TYPES = (".png", ".svg", ".pdf")
_TITLE_CHARACTERS = 100


@click.command()
@click.option("--model", "model_path", metavar="MODEL", required=True, help="A model file, or the word gazetteer.")
@click.option("--text", default="", help="The message.")
@click.option("--location", default="", help="The location in its author's profile.")
@click.option("--description", default="", help="The description in its author's profile.")
@click.option("--language", default="", help="Its language code, such as en.")
@click.option("--time-zone", default="", help="Its author's time zone.")
@click.option("--origin", metavar="LON,LAT", help="Where it truly came from, to mark on the map.")
@click.option("--ngram", metavar="FIELD:WORDS", help="Show one n-gram's mixture, in place of a message's.")
@click.option("--map", "map_path", metavar="OUT.png", type=Path, help="Draw the density, as PNG, SVG or PDF.")
@input_files(required=False)
def command(
    inputs: Inputs, model_path: str, origin: str | None, ngram: str | None, map_path: Path | None, **fields: Any
) -> None:
    """Show the evidence for one message's estimate, or one n-gram's mixture, and draw it.

    With --ngram, FILE... is the model's training files: the map then shows the n-gram's true origins.

    \b
    geoloc explain --model gazetteer --text "Rain again" --location "Portland" --map rain.png
    geoloc explain --model world.model --ngram lo:washington --map washington.png tweets.jsonl.gz
    """
    from geoloc.model_file import load

    if bool(ngram) == any(fields.values()):
        raise click.UsageError("Give either a message, with --text or --location, or an --ngram")
    if (inputs.paths and not ngram) or (origin and ngram):
        raise click.UsageError("FILE... goes with --ngram, and --origin with a message. Put quotes round several words")
    if map_path:
        _check_map(map_path)
    if ngram:
        field, _, words = ngram.partition(":")
        if field not in FIELDS or not words.strip():
            remedy = f"give one of {', '.join(FIELDS)}, a colon and words, such as lo:washington"
            raise click.BadParameter(remedy, param_hint="--ngram")
        _explain_ngram(load(model_path), field, words, inputs, map_path)
    else:
        truth = _position(origin) if origin else None
        _explain_message(load(model_path), Post(**fields), truth, map_path)


def _check_map(path: Path) -> None:
    if path.suffix.lower() not in _MAP_TYPES or path.is_dir() or not path.parent.is_dir():
        raise InputError(f"cannot write the map {path}: name a {', '.join(_MAP_TYPES)} file in a folder that exists")
    if not find_spec("matplotlib"):
        raise InputError('--map needs matplotlib: pip install "geolocd[demo]"')


def _position(text: str) -> tuple[float, float]:
    try:
        lon, lat = map(float, text.split(","))
        if abs(lon) <= 180 and abs(lat) <= 90:
            return lon, lat
    except ValueError:
        pass
    raise click.BadParameter("give a longitude and then a latitude, such as -118.25,34.05", param_hint="--origin")


def _explain_message(model: "Model", post: Post, truth: tuple[float, float] | None, map_path: Path | None) -> None:
    import numpy as np

    from geoloc.density.geodesy import distance_km

    (record,) = model.locate([post])
    if record.point is None:
        if map_path:
            raise GeolocError("the model knows no n-gram of this message, so there is no map: give more of its fields")
        print("No evidence: the model knows no n-gram of this message.")
        return
    point = np.array([record.point.lon, record.point.lat])
    facts = [["Model", f"{model.id} ({model.options.algorithm})"], ["Point (lon, lat)", f"{point[0]:g}, {point[1]:g}"]]
    if truth:
        facts.append(["Its error", f"{distance_km(point, np.array(truth)):,.0f} km"])
    evidence = [
        [f"{item.weight:.1%}", field_title(item.field), item.ngram, "gazetteer" * item.gazetteer]
        for item in record.evidence
    ]
    print(text_table(facts + _places(record), left=(0, 1)), end="\n\n")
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


def _places(record: "Record") -> list[list[str]]:
    rows = [[f"{region.coverage:.0%} region", f"{region.area_km2:,.0f} km²"] for region in record.regions]
    if record.city:
        rows.append(["Nearest city", f"{record.city.name}, {record.city.country} ({record.city.distance_km:,.0f} km)"])
    if record.countries:
        rows.append(["Countries", ", ".join(f"{each.code} {each.probability:.0%}" for each in record.countries)])
    return rows


def _explain_ngram(model: "Model", field: str, words: str, inputs: Inputs, map_path: Path | None) -> None:
    import numpy as np

    from geoloc.density.geodesy import KM_PER_DEGREE
    from geoloc.maps.ngram_origins import ngram_origins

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
    if inputs.paths:
        origins = ngram_origins(model, field, words, inputs.posts())
        remark(f"{len(origins):,} users in the files wrote it.")
        marks.append(("origins", f"true origins of {len(origins):,} users", origins))
    if map_path:
        title = f'The mixture of "{words}" in the {field_title(field)} field ({model.options.algorithm})'
        _draw(map_path, mixture, [title], marks)


def _draw(path: Path, mixture: "Mixtures", title_lines: list[str], marks: list[tuple[str, str, Any]]) -> None:
    from geoloc.maps.heat_map import Marks, draw_heat_map

    title = "\n".join(textwrap.fill(printable(line), _TITLE_CHARACTERS, max_lines=2) for line in title_lines)
    draw_heat_map(path, mixture, title, [Marks(*mark) for mark in marks])
    remark(f"Wrote {path}.")
