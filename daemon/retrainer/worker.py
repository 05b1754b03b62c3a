"""The training process. Whatever happens to it, the retrainer and the locators go on."""

import multiprocessing
import os
import signal
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, NamedTuple

_LINGER_S = 60.0  # Long enough to spare a replay the start-up, and then its memory goes back to the system.


class Outcome(NamedTuple):
    value: Any = None
    error: str | None = None


class Worker:
    """Runs one function of `jobs` at a time."""

    def __init__(self) -> None:
        self._running: tuple[BaseProcess, Connection] | None = None
        self._idle_since_s: float | None = None

    def submit(self, job: str, *arguments: Any) -> None:
        if self._running is None or not self._running[0].is_alive():
            self.close()
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            process = context.Process(target=_serve, args=(theirs,), name="geoloc-training", daemon=True)
            process.start()
            theirs.close()
            self._running = process, ours
        self._idle_since_s = None
        with suppress(OSError):  # `outcome` reports the death.
            self._running[1].send((job, arguments))

    def outcome(self, wait_s: float) -> Outcome | None:
        """None while the job runs."""
        assert self._running is not None
        process, pipe = self._running
        try:
            if not pipe.poll(wait_s):
                return None
            self._idle_since_s = time.monotonic()
            return pipe.recv()
        except (EOFError, OSError):
            process.join(timeout=1)
            status = process.exitcode
            self.close()
            hint = ", as when memory runs out" if status == -signal.SIGKILL else ""
            return Outcome(error=f"the training process ended with status {status}{hint}")

    def close_if_idle(self) -> None:
        if self._idle_since_s is not None and time.monotonic() - self._idle_since_s > _LINGER_S:
            self.close()

    def close(self) -> None:
        """End the process and its job. The next `submit` starts another."""
        if self._running is not None:
            process, pipe = self._running
            process.kill()
            process.join()
            pipe.close()
        self._running = self._idle_since_s = None


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the retrainer ends us.
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.nice(5)
    with suppress(OSError):  # When memory runs out, Linux should take this process and spare the locators.
        Path("/proc/self/oom_score_adj").write_text("1000")
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_run(*pipe.recv()))


def _run(job: str, arguments: tuple[Any, ...]) -> Outcome:
    from . import jobs

    try:
        return Outcome(getattr(jobs, job)(*arguments))
    except Exception as error:
        return Outcome(error=f"{type(error).__name__}: {error}")


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
