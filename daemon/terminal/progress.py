"""Progress bars and remarks, both on standard error. A bar shows only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def remark(message: str) -> None:
    print(message, file=sys.stderr)  # While a bar shows, rich puts this above it.


@contextmanager
def progress_bar(description: str, total: float | None = None, *, shown: bool = True) -> Iterator[Callable[..., None]]:
    """Gives `update`, which takes any of `advance=`, `completed=`, `total=` and `description=`. Bars may nest."""
    if not (shown and sys.stderr.isatty()):
        yield lambda **changes: None
        return
    from rich.console import Console
    from rich.progress import (
        BarColumn,
        Progress,
        TaskProgressColumn,
        TextColumn,
        TimeElapsedColumn,
        TimeRemainingColumn,
    )

    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    # Results that go to a file or a pipe must not be drawn into the terminal.
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(description, total=total)
        yield lambda **changes: bar.update(task, **changes)
