"""The outcome of each finished trial, kept as JSON lines so that an experiment can resume."""

import threading
from pathlib import Path

import msgspec

from ...errors import InputError

FORMAT_VERSION = 1
CALIBRATION_COVERAGES = [step / 20 for step in range(1, 20)]
CAE_QUANTILES = [(step + 0.5) / 200 for step in range(200)]


class Outcome(msgspec.Struct, frozen=True, omit_defaults=True):
    """It holds no text, id or position."""

    skipped: str = ""  # Why, if it was.
    measures: dict[str, int | float | None] = {}
    observed_coverages: list[float] = []  # At `CALIBRATION_COVERAGES`.
    cae_quantiles_km: list[float] = []  # At `CAE_QUANTILES`.


class _Line(msgspec.Struct):
    version: int
    key: str = ""
    outcome: msgspec.Raw = msgspec.Raw()


class Checkpoint:
    """Outcomes by a key that stands for all that they depend on. Several threads may add to it."""

    def __init__(self, path: Path) -> None:
        self.outcomes: dict[str, Outcome] = {}
        self._path, self._lock = path, threading.Lock()
        stored = path.read_bytes() if path.exists() else b""
        self._ends_mid_line = not stored.endswith(b"\n") and bool(stored)
        for text in stored.splitlines():
            try:
                line = msgspec.json.decode(text, type=_Line)
                if line.version > FORMAT_VERSION:
                    raise InputError(f"{path} was written by a newer release: upgrade geolocd, or use another folder")
                self.outcomes[line.key] = msgspec.json.decode(line.outcome, type=Outcome)
            except (msgspec.DecodeError, UnicodeDecodeError):
                continue  # Cut short by a crash. Its trial will run again.

    def add(self, key: str, outcome: Outcome) -> None:
        line = msgspec.json.encode({"version": FORMAT_VERSION, "key": key, "outcome": outcome})
        with self._lock, self._path.open("ab") as file:
            file.write(b"\n" * self._ends_mid_line + line + b"\n")
            self._ends_mid_line = False
            self.outcomes[key] = outcome
