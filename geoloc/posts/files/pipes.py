"""Reads a pipe without waiting for a whole chunk, which a live source may take hours to fill."""

import os
import select
import stat
import time
from collections.abc import Iterator
from typing import Any

from .unpacking import CHUNK_BYTES, PAUSE

_PAUSE_S = 0.04


def is_pipe(file: Any) -> bool:
    """Or a terminal or a socket. Only POSIX can wait on those with a limit."""
    try:
        return os.name == "posix" and not stat.S_ISREG(os.fstat(file.fileno()).st_mode)
    except OSError:  # It is in memory.
        return False


def pipe_chunks(file: Any) -> Iterator[bytes]:
    """What has come, and a PAUSE now and then while the reader would have to wait."""
    pause_at = time.monotonic() + _PAUSE_S
    while True:
        if not select.select([file], [], [], max(0, pause_at - time.monotonic()))[0]:
            yield PAUSE
            pause_at = time.monotonic() + _PAUSE_S
        elif chunk := file.read1(CHUNK_BYTES):
            yield chunk
        else:
            return
