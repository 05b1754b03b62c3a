"""The flags that choose among live posts."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import click
from msgspec.structs import replace

if TYPE_CHECKING:
    from ...settings import Settings


def _split(context: click.Context, flag: click.Parameter, values: tuple[str, ...]) -> tuple[str, ...]:
    """At commas, as a setting's list is."""
    items = tuple(item.strip() for value in values for item in value.split(",") if item.strip())
    if values and not items:
        raise click.BadParameter("it is empty: give a word, or leave the flag out")
    return items


def filter_flags(command: Callable[..., None]) -> Callable[..., None]:
    """The command gets `keywords` and `languages`."""
    for name, metavar, text in (
        ("language", "CODE", "Only posts that their author marks as in this language, such as en."),
        ("keyword", "WORDS", "Only posts with this word or phrase, in any case."),
    ):
        help = f"{text} May be repeated.  [default: collect.{name}s]"
        command = click.option(f"--{name}", f"{name}s", metavar=metavar, multiple=True, callback=_split, help=help)(
            command
        )
    return command


def with_filter(settings: "Settings", keywords: tuple[str, ...], languages: tuple[str, ...]) -> "Settings":
    old = settings.collect
    return replace(
        settings, collect=replace(old, keywords=keywords or old.keywords, languages=languages or old.languages)
    )
