"""Keeps a second process of one role out of the folder that `state_dir` names."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geoloc.errors import InputError

WAIT_S = 3.0  # A process that was just killed may take a moment to let go.


@contextmanager
def locked(path: Path, refusal: str, wait_s: float) -> Iterator[None]:
    """Make the folder, and lock this file in it. The kernel frees the lock however this process ends."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = path.open("a")
    except OSError as error:
        raise InputError(
            f"Cannot write to the state folder {path.parent} ({error.strerror}). Mend it, or change state_dir."
        ) from None
    with lock:
        deadline = time.monotonic() + wait_s
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise InputError(refusal) from None
                time.sleep(0.1)
        yield
