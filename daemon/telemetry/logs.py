"""One line an event, on standard error. Log with the standard library; what is in `extra=` becomes fields."""

import json
import logging
import time
import traceback
from pathlib import Path

_STANDARD_ATTRIBUTES = {*vars(logging.makeLogRecord({})), "message", "asctime"}


def configure(format: str, level: str, process: str) -> None:
    """Set up this process's logging. `format` is "text" or "json"."""
    handler = logging.StreamHandler()
    handler.setFormatter(_OneLine(format == "json", process))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    logging.getLogger("geolocd").setLevel(level.upper())
    # The client logs every retry, which health says once. Below WARNING it would also log requests, secrets included.
    logging.getLogger("kafka").setLevel(logging.WARNING if level.upper() == "DEBUG" else logging.CRITICAL)


def printable(text: str) -> str:
    """Spell out line breaks, terminal escapes and direction marks, so that text from outside stays text."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


class _OneLine(logging.Formatter):
    def __init__(self, as_json: bool, process: str) -> None:
        super().__init__()
        self._as_json, self._process = as_json, process

    def format(self, record: logging.LogRecord) -> str:
        moment = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(record.created)) + f".{int(record.msecs):03d}Z"
        fields = {name: value for name, value in vars(record).items() if name not in _STANDARD_ATTRIBUTES}
        if record.exc_info and (error := record.exc_info[1]):
            frames = traceback.extract_tb(error.__traceback__)
            fields["error"] = f"{type(error).__name__}: {error}"
            fields["at"] = " > ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames)
        if self._as_json:
            event = {"time": moment, "level": record.levelname.lower(), "process": self._process}
            return json.dumps(fields | event | {"message": record.getMessage()}, default=str)
        pairs = "".join(
            f" {name}={json.dumps(value, default=str, ensure_ascii=False)}" for name, value in fields.items()
        )
        return printable(f"{moment} {record.levelname:<7} {self._process}: {record.getMessage()}{pairs}")
