"""A function that runs in forked processes, which share all that it has loaded.

Each process has a socket of its own, so either side learns at once of the other's death. A ProcessPoolExecutor, whose
workers share one pipe, hangs if one is killed while it writes, and its workers outlive a parent that is killed.
"""

import gc
import multiprocessing
import signal
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

from geoloc.errors import GeolocError


class Forked:
    """Make it before any thread starts. Then up to `count` threads may call it at once."""

    def __init__(self, function: Callable[..., Any], count: int) -> None:
        gc.freeze()  # A collection in a worker would copy every page that it looked at.
        context = multiprocessing.get_context("fork")
        self._idle: SimpleQueue[Connection] = SimpleQueue()
        self._processes = []
        our_ends = []
        for _ in range(count):
            ours, theirs = context.Pipe()
            our_ends.append(ours)
            self._idle.put(ours)
            self._processes.append(context.Process(target=_serve, args=(function, theirs, our_ends), daemon=True))
            self._processes[-1].start()
            theirs.close()

    def __call__(self, *arguments: Any) -> Any:
        connection = self._idle.get()
        try:
            connection.send(arguments)
            result = connection.recv()
        except (EOFError, OSError):
            raise GeolocError("a worker was killed, perhaps for want of memory. Free some, and try again.") from None
        finally:
            self._idle.put(connection)
        if isinstance(result, Exception):
            raise result
        return result

    def close(self) -> None:
        for process in self._processes:
            process.kill()
            process.join()


def _serve(function: Callable[..., Any], connection: Connection, parents_ends: list[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    for end in parents_ends:
        end.close()
    with suppress(EOFError, OSError):
        while True:
            arguments = connection.recv()
            try:
                result = function(*arguments)
            except Exception as error:
                error.add_note(traceback.format_exc())
                result = error
            connection.send(result)
