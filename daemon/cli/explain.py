"""`geoloc explain`."""

from pathlib import Path
from typing import Any

import click

from geoloc.posts.post import FIELDS, Post

from .flags.inputs import Inputs, input_files
from .flags.pictures import picture_option


@click.command()
@click.option("--model", "model_path", metavar="MODEL", required=True, help="A model file, or the word gazetteer.")
@click.option("--text", default="", help="The message.")
@click.option("--location", default="", help="The location in its author's profile.")
@click.option("--description", default="", help="The description in its author's profile.")
@click.option("--language", default="", help="Its language code, such as en.")
@click.option("--time-zone", default="", help="Its author's time zone.")
@click.option("--origin", metavar="LON,LAT", help="Where it truly came from, to mark on the map.")
@click.option("--ngram", metavar="FIELD:WORDS", help="Show one n-gram's mixture, in place of a message's.")
@picture_option("--map", "map_path", help="Draw the density, as PNG, SVG or PDF.")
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
    from geoloc.models.model_file import load

    from ..terminal.explanation import explain_message, explain_ngram

    if bool(ngram) == any(fields.values()):
        raise click.UsageError("Give either a message, with --text or --location, or an --ngram")
    if (inputs.paths and not ngram) or (origin and ngram):
        raise click.UsageError("FILE... goes with --ngram, and --origin with a message. Put quotes round several words")
    if ngram:
        field, _, words = ngram.partition(":")
        if field not in FIELDS or not words.strip():
            remedy = f"give one of {', '.join(FIELDS)}, a colon and words, such as lo:washington"
            raise click.BadParameter(remedy, param_hint="--ngram")
        explain_ngram(load(model_path), field, words, inputs.posts() if inputs.paths else None, map_path)
    else:
        truth = _position(origin) if origin else None
        explain_message(load(model_path), Post(**fields), truth, map_path)


def _position(text: str) -> tuple[float, float]:
    try:
        lon, lat = map(float, text.split(","))
        if abs(lon) <= 180 and abs(lat) <= 90:
            return lon, lat
    except ValueError:
        pass
    raise click.BadParameter("give a longitude and then a latitude, such as -118.25,34.05", param_hint="--origin")
