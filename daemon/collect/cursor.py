"""Where in Jetstream the collector has got to, and the file that keeps it."""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from geoloc.errors import InputError

from ..settings.state_lock import WAIT_S, locked
from .addresses import host_of

FORMAT_VERSION = 1
_MAX_TIES = 1000
_BETWEEN_SERVERS_US = 10_000_000  # Each server times the events by its own clock.


class Position(msgspec.Struct, frozen=True):
    """All events before `time_us` are dealt with, and of those at that very time, the ones with these checksums."""

    time_us: int
    checksums: tuple[int, ...] = ()

    def has_passed(self, time_us: int, frame: bytes) -> bool:
        return time_us == self.time_us and zlib.crc32(frame) in self.checksums

    def after(self, time_us: int, frame: bytes) -> "Position":
        earlier = self.checksums[-_MAX_TIES:] if time_us == self.time_us else ()
        return Position(time_us, (*earlier, zlib.crc32(frame)))


class _Saved(msgspec.Struct):
    version: int
    host: str = ""
    position: Position | None = None


class CursorFile:
    def __init__(self, path: Path, jetstream_url: str) -> None:
        self._path, self._host = path, host_of(jetstream_url)

    def load(self) -> Position | None:
        try:
            saved = msgspec.json.decode(self._path.read_bytes(), type=_Saved)
        except FileNotFoundError:
            return None
        except msgspec.DecodeError:
            raise InputError(f"The cursor {self._path} is damaged. Remove it, to collect from now on.") from None
        if saved.version != FORMAT_VERSION:
            raise InputError(f"The cursor {self._path} is from a later release. Upgrade, or remove it.")
        if saved.position and saved.host != self._host:
            return Position(saved.position.time_us - _BETWEEN_SERVERS_US)
        return saved.position

    def save(self, position: Position) -> None:
        """In one step, so that a crash leaves the old cursor or the new one."""
        draft = self._path.with_suffix(".new")
        with draft.open("wb") as file:
            file.write(msgspec.json.encode(_Saved(FORMAT_VERSION, self._host, position)))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)


@contextmanager
def claimed_cursor(folder: Path, jetstream_url: str) -> Iterator[CursorFile]:
    """A retrainer may share the folder, but no other collector."""
    refusal = f"Another collector is using the state folder {folder}. Give this one its own."
    with locked(folder / "bluesky.lock", refusal, WAIT_S):
        yield CursorFile(folder / "bluesky-cursor.json", jetstream_url)
