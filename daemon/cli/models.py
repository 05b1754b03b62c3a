"""`geoloc models`: see what is on the models topic, and choose what is served."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from ..terminal.progress import remark
from ..terminal.text_table import figure, text_table
from .flags.config import config_option

if TYPE_CHECKING:
    from ..models.catalog import Catalog
    from ..models.log import ModelLog
    from ..models.topic import Listing
    from ..settings import Settings

_id_argument = click.argument("name", metavar="ID")


class _ListByDefault(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not args or (args[0].startswith("-") and args[0] not in ctx.help_option_names):
            # Options may come before the subcommand, as in `models --config FILE pin ID`.
            at = next((at for at, word in enumerate(args) if word in self.commands), None)
            args = ["list", *args] if at is None else [args[at], *args[:at], *args[at + 1 :]]
        return super().parse_args(ctx, args)


@click.group("models", cls=_ListByDefault)
def command() -> None:
    """List, show, pin, unpin and publish the daemon's models.

    With no subcommand, lists them. An ID may be cut to a start or an end that only one model has.
    """


@command.command("list")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a model, as `show` does.")
@config_option
def list_models(settings: "Settings", as_json: bool) -> None:
    """List the models with their windows and scores, oldest first."""
    with _opened(settings) as models:
        rows = [_as_dict(models.catalog, listing) for listing in models.catalog.in_order()]
    if not rows:
        remark(f"No models on the topic {settings.topics.models} yet.")
    elif as_json:
        click.echo("\n".join(map(json.dumps, rows)))
    else:
        click.echo(_table(rows))


@command.command()
@_id_argument
@config_option
def show(settings: "Settings", name: str) -> None:
    """Print all that is known of one model, as JSON."""
    from ..models.choosing import find

    with _opened(settings) as models:
        click.echo(json.dumps(_as_dict(models.catalog, find(models.catalog, name)), indent=2))


@command.command()
@_id_argument
@config_option
def pin(settings: "Settings", name: str) -> None:
    """Make every locator serve this model until `unpin`.

    Pinning an older model is how to roll back. Training goes on meanwhile.
    """
    from ..models import choosing

    with _opened(settings) as models:
        choosing.pin(models, listing := _sound(models, name))
    click.echo(f"Pinned {listing.model_id}.")


@command.command()
@config_option
def unpin(settings: "Settings") -> None:
    """Go back to serving the last model to be promoted."""
    from ..models import choosing

    with _opened(settings) as models:
        if (pinned := models.catalog.pin) is None:
            choosing.unpin(models)  # A locator may still hold the pin of a topic that was lost.
            click.echo("No model is pinned.")
            return
        choosing.unpin(models)
        current = models.catalog.current
    click.echo(f"Unpinned {pinned.model_id}." + (f" The current model is {current.model_id}." if current else ""))


@command.command()
@_id_argument
@config_option
def promote(settings: "Settings", name: str) -> None:
    """Make this model current until the schedule replaces it.

    This overrules a refusal, for a stream that has really changed: later models are judged by this one's window.
    """
    from ..models import choosing

    with _opened(settings) as models:
        choosing.promote(models, listing := _sound(models, name))
        pinned = models.catalog.pin
    click.echo(
        f"Promoted {listing.model_id}." + (f" {pinned.model_id} is served until you unpin it." if pinned else "")
    )


@command.command()
@click.argument("file", metavar="MODEL")
@config_option
def publish(settings: "Settings", file: str) -> None:
    """Put a model trained offline on the topic, and print its id.

    It is served only once you `promote` or `pin` it.
    """
    from geoloc.models import model_file

    from ..kafka.topics import ensure_topics
    from ..models import choosing
    from ..models.description import describe

    model = model_file.from_bytes(sys.stdin.buffer.read(), "standard input") if file == "-" else model_file.load(file)
    ensure_topics(settings, ["models"])
    with _opened(settings) as models:
        now_ms = time.time_ns() // 1_000_000
        choosing.publish_offline(models, model_file.to_bytes(model), now_ms, **describe(model))
    click.echo(model.id)
    remark(f"To serve it, run `geoloc models promote {model.id}`, or `pin` it to outlast the schedule.")


@contextmanager
def _opened(settings: "Settings") -> Iterator["ModelLog"]:
    from ..models.log import ModelLog

    with ModelLog(settings) as models:
        models.require_topic()
        models.sync()
        yield models


def _sound(models: "ModelLog", name: str) -> "Listing":
    """The named model's listing, once the model has been fetched and opened as a locator would."""
    from geoloc.models import model_file

    from ..models.choosing import find

    listing = find(models.catalog, name)
    model_file.from_bytes(models.download(listing), f"the model {listing.model_id}")
    return listing


def _as_dict(catalog: "Catalog", listing: "Listing") -> dict[str, Any]:
    from msgspec import to_builtins

    from ..models.description import time_text

    def window(span: tuple[int, int] | None) -> dict[str, str] | None:
        return {"start": time_text(span[0]), "end": time_text(span[1])} if span else None

    return {
        "id": listing.model_id,
        "status": catalog.status(listing),
        "kind": listing.kind,
        "algorithm": listing.algorithm,
        "tweets": listing.tweets,
        "training_window": window(listing.training_span),
        "test_window": window(listing.test_span),
        "published_at": time_text(listing.published_ms),
        "training_seconds": listing.training_seconds,
        "size_bytes": listing.blob.size_bytes,
        "comparison": to_builtins(listing.comparison),
        "refusal": listing.refusal,
        "scores": listing.scores or None,
        "profile_tweets": listing.profile_tweets,
        "reached_back_to": None if listing.reached_back_ms is None else time_text(listing.reached_back_ms),
        "home_comparison": to_builtins(listing.home_comparison),
    }


def _table(rows: list[dict[str, Any]]) -> str:
    lines = [["ID", "STATUS", "KIND", "FROM", "TO", "TWEETS", "ENERGY KM", "MCAE KM", "OC90"]]
    for row in rows:
        window, scores = row["training_window"] or {}, row["scores"] or {}
        figures = [(scores.get("energy_km"), ".0f"), (scores.get("mcae_km"), ".0f"), (scores.get("oc90"), ".2f")]
        words = [row["id"], row["status"], row["kind"], window.get("start", "-"), window.get("end", "-")]
        lines.append([*words, str(row["tweets"]), *(figure(*each) for each in figures)])
    return text_table(lines, left=range(5))
