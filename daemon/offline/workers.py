"""Spreads `geoloc locate` over the cores.

Reading and formatting hold the interpreter lock, so the workers are processes. The first process only cuts the files
into parts, and writes the results.
"""

import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack

from geoloc.compiled import usable_cores
from geoloc.errors import InputError
from geoloc.posts.files.parts import Part, Row
from geoloc.posts.report import Report, Tally

from .forked import Forked
from .outputs import Output

_Result = tuple[bytes, Tally]

_MOST_WORKERS = 12  # One process can't cut parts for more.


class Workers(ExitStack):
    """Make it once the model is loaded and warm, and before any thread starts, since it forks."""

    def __init__(self, render: Callable[[Iterator[Row], Output], bytes]) -> None:
        super().__init__()

        def work(part: Part, posts_before: int, output: Output) -> _Result:
            tally = Tally(posts_before)
            return render(part.rows(tally), output), tally

        cores = usable_cores()
        # The spare one keeps the cores busy while another waits for its next part.
        self._count = min(cores + 1, _MOST_WORKERS) if cores > 1 else 0
        self._threads = ThreadPoolExecutor(self._count or 1)
        self.callback(self._threads.shutdown, cancel_futures=True)
        self._work: Callable[[Part, int, Output], _Result] = work
        if self._count and sys.platform == "linux":  # Elsewhere system libraries don't survive a fork: threads must do.
            self._work = forked = Forked(work, self._count)
            self.callback(forked.close)

    def render(self, parts: Iterator[Part], output: Output, report: Report) -> Iterator[bytes]:
        """Each part's results, in order. Only a few parts are held at a time."""
        jobs: deque[tuple[Part, Future[_Result] | None]] = deque()

        def finish_oldest() -> bytes:
            part, job = jobs.popleft()
            rendered, tally = job.result() if job else self._work(part, report.posts, output)
            if tally.numbered and tally.posts_before != report.posts:
                rendered, tally = self._work(part, report.posts, output)
            report.add(part.layout.source, tally)
            return rendered

        refusal = None
        try:
            for part in parts:
                # A guess, as a record may hold any number of posts.
                posts_before = report.posts + sum(len(earlier.records) for earlier, _ in jobs)
                job = self._threads.submit(self._work, part, posts_before, output) if self._count else None
                jobs.append((part, job))
                while len(jobs) > (0 if part.is_urgent else 2 * self._count):
                    yield finish_oldest()
        except InputError as error:
            refusal = error
        while jobs:
            yield finish_oldest()
        if refusal:
            raise refusal
        report.finish()
