"""The FILE... argument and the flags that go with it, for every command that reads posts.

@click.command()
@input_files()
def command(inputs: Inputs) -> None:
    for post in inputs.posts():
        ...
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from geoloc.posts.field_names import FIELD_NAMES
from geoloc.posts.report import Report

from ...terminal.progress import progress_bar, remark

if TYPE_CHECKING:
    from geoloc.posts.files.reader import FileReader
    from geoloc.posts.post import Post
    from geoloc.posts.times import DateOrder

_Command = Callable[..., None]


@dataclass(frozen=True)
class Inputs:
    """Each method reads the files once, with a progress bar, reports of bad lines, and a closing summary."""

    paths: tuple[str, ...]
    columns: dict[str, list[str]]
    encoding: str | None = None
    date_order: "DateOrder | None" = None

    def posts(self, description: str = "Reading") -> Iterator["Post"]:
        with self.reader(description) as reader:
            yield from reader.posts(self.paths)

    def messages(self, description: str = "Reading") -> Iterator[tuple[bytes, int | None]]:
        """Values to publish, each with its time in milliseconds."""
        with self.reader(description) as reader:
            yield from reader.messages(self.paths)

    @contextmanager
    def reader(self, description: str, *, show_bar: bool = True) -> Iterator["FileReader"]:
        from geoloc.posts.files.reader import FileReader
        from geoloc.posts.files.sources import total_bytes

        with progress_bar(description, total_bytes(self.paths), shown=show_bar) as update:
            report = Report(say=remark, advance=lambda byte_count: update(advance=byte_count))
            yield FileReader(self.columns, self.encoding, self.date_order, report)
        remark(report.summary())


def input_files(*, required: bool = True) -> Callable[[_Command], _Command]:
    """Adds FILE... and its flags to a command, which gets them as `inputs`."""

    def decorate(command: _Command) -> _Command:
        @click.argument("files", metavar="FILE..." if required else "[FILE...]", nargs=-1, required=required)
        @click.option(
            "--column",
            metavar="FIELD=NAME",
            multiple=True,
            help=f"Your own column or dotted JSON path for one of: {', '.join(FIELD_NAMES)}. "
            "Repeat it for one field to join several columns.",
        )
        @click.option("--encoding", metavar="NAME", help="The files' encoding, such as cp1251.  [default: detected]")
        @click.option(
            "--date-order", type=click.Choice(["day-first", "month-first"]), help="How to read a date like 03/04/2021."
        )
        @wraps(command)
        def with_inputs(
            *arguments: Any,
            files: tuple[str, ...],
            column: tuple[str, ...],
            encoding: str | None,
            date_order: "DateOrder | None",
            **options: Any,
        ) -> None:
            from geoloc.posts.files.sources import list_files

            list_files(files)  # A wrong path is refused before the command starts on slower things.
            command(*arguments, inputs=Inputs(files, _columns(column), encoding, date_order), **options)

        return with_inputs

    return decorate


def _columns(pairs: tuple[str, ...]) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for pair in pairs:
        field, name = _split("--column", pair)
        columns.setdefault(field, []).append(name)
    return columns


def named_values(flag: str, pairs: tuple[str, ...]) -> dict[str, str]:
    """The values of a repeated flag of the form NAME=VALUE."""
    return dict(_split(flag, pair) for pair in pairs)


def _split(flag: str, pair: str) -> tuple[str, str]:
    name, _, value = pair.partition("=")
    if not (name and value):
        raise click.BadParameter(f"{pair!r} needs a name, an = sign and a value", param_hint=flag)
    return name, value
