"""The supervisor's handle on one worker, across its restarts."""

import logging
import os
import pickle
import signal
import subprocess
import sys
import time
from contextlib import suppress
from typing import Literal, NamedTuple

from geoloc.errors import InputError

from ..settings import Settings
from ..telemetry.hub import Hub

_log = logging.getLogger(__name__)

MISCONFIGURED = 2
_FIRST_DELAY_S = 0.25
_LONGEST_DELAY_S = 15.0
_SETTLED_AFTER_S = 10.0


class Assignment(NamedTuple):
    settings: Settings
    daemon_id: str
    role: Literal["locator", "retrainer"]
    number: int
    replay: bool = False

    @property
    def name(self) -> str:
        return f"{self.role}-{self.number}"


class Worker:
    def __init__(self, assignment: Assignment, hub: Hub) -> None:
        self._assignment, self._hub = assignment, hub
        self._restarted = False
        self._restart_at: float | None = None
        self._delay_s = _FIRST_DELAY_S
        self._start()

    def keep_running(self) -> None:
        """Restart it if it has died, less eagerly if it keeps dying. Raises InputError if it could never start."""
        now = time.monotonic()
        if self._restart_at is not None:
            if now >= self._restart_at:
                self._restart_at, self._restarted = None, True
                self._start()
        elif (status := self._process.poll()) is not None:
            last_words = self._clean_up()
            if status == MISCONFIGURED and not self._restarted:
                raise InputError(last_words)
            settled = now - self._started_at > _SETTLED_AFTER_S
            self._delay_s = _FIRST_DELAY_S if settled else min(2 * self._delay_s, _LONGEST_DELAY_S)
            self._restart_at = now + self._delay_s
            how = f"signal {-status}" if status < 0 else f"status {status}"
            _log.error("%s", f"{self._assignment.name} ended with {how}, and will be restarted. {last_words}".strip())

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def end_by(self, deadline: float) -> None:
        if self._process.returncode is None:
            try:
                self._process.wait(max(0.0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                _log.warning("%s did not stop in time, and was killed", self._assignment.name)
            self._clean_up()

    def _start(self) -> None:
        with self._hub.add_worker(self._assignment.role, self._assignment.number) as pipe:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker", self._assignment.name, str(pipe.fileno())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                bufsize=0,
                pass_fds=[pipe.fileno()],
                start_new_session=True,  # Ctrl-C reaches only us, and whatever the worker starts can be ended with it.
            )
        self._started_at = time.monotonic()
        assert self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(pickle.dumps(self._assignment))

    def _clean_up(self) -> str:
        kill_group(self._process.pid)
        return self._process.communicate()[0].decode(errors="replace").strip()


def kill_group(worker_pid: int) -> None:
    """End a worker and any training process that it has started."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(worker_pid, signal.SIGKILL)
