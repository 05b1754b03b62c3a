"""What happened while files were read."""

import logging
from collections.abc import Callable

_BAD_LINES_SHOWN = 20
_log = logging.getLogger("geoloc")


class Report:
    """Counts what was read. `say` hears of bad lines and doubts, and `advance` of bytes read from disk."""

    def __init__(
        self,
        say: Callable[[str], None] = _log.warning,
        advance: Callable[[int], None] = lambda byte_count: None,
    ) -> None:
        self.say = say
        self.advance = advance
        self.posts = 0
        self.notices = 0
        self.bad_lines = 0
        self.damaged_files = 0
        self.skipped_files = 0
        self._doubts: set[tuple[str, str]] = set()

    def bad_line(self, source: str, line: int, cause: object) -> None:
        self.bad_lines += 1
        if self.bad_lines <= _BAD_LINES_SHOWN:
            self.say(f"{source}:{line}: skipped: {cause}.")
        elif self.bad_lines == _BAD_LINES_SHOWN + 1:
            self.say("More bad lines follow. They are counted, but not shown.")

    def damaged_file(self, source: str, cause: object) -> None:
        self.damaged_files += 1
        self.say(
            f"{source}: cut off or damaged ({cause}). What comes before is read; copy the file again for the rest."
        )

    def skipped_file(self, cause: object) -> None:
        self.skipped_files += 1
        self.say(f"Skipped {cause}")

    def doubt(self, source: str, line: int | None, kind: str, message: str) -> None:
        """Said once for each file and kind."""
        if (source, kind) not in self._doubts:
            self._doubts.add((source, kind))
            self.say(f"{source}:{line}: {message}" if line else f"{source}: {message}")

    def summary(self) -> str:
        counts = {"notice": self.notices, "bad line": self.bad_lines, "cut-off or damaged file": self.damaged_files}
        counts["skipped file"] = self.skipped_files
        skipped = ", ".join(_counted(count, noun) for noun, count in counts.items() if count)
        return f"Read {_counted(self.posts, 'post')}" + (f"; also {skipped}." if skipped else ".")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
