"""What happened while files were read."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field

from ..errors import InputError
from .survey import ENOUGH_POSTS, Survey

Warn = Callable[[str, str], None]  # Takes the kind of doubt, by which repeats are dropped, and the message.

_BAD_LINES_SHOWN = 20
_log = logging.getLogger("geoloc")


@dataclass
class Tally:
    """What one part of a file held."""

    posts_before: int
    posts: int = 0
    notices: int = 0
    numbered: bool = False  # Whether a post had no id, so that `posts_before` mattered.
    bad_lines: list[tuple[int, str]] = field(default_factory=list)
    doubts: dict[str, tuple[int, str]] = field(default_factory=dict)  # The first line and message of each kind.
    survey: Survey = field(default_factory=Survey)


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
        self._last_damaged = ""
        self._doubts: set[tuple[str, str]] = set()
        self._surveyed, self._survey = "", Survey()

    def add(self, source: str, tally: Tally) -> None:
        self.posts += tally.posts
        self.notices += tally.notices
        for kind, (line, message) in tally.doubts.items():
            self.doubt(source, line, kind, message)
        for line, cause in tally.bad_lines:
            self.bad_line(source, line, cause)
        if source != self._surveyed:
            self._judge_survey()
            self._surveyed, self._survey = source, Survey()
        if not self._survey.is_full:
            self._survey.add(tally.survey)
            if self._survey.posts >= ENOUGH_POSTS:
                self._judge_survey()

    def _judge_survey(self) -> None:
        for kind, message in self._survey.doubts():
            # A folder of files that are all alike gets the advice once.
            if ("", message) not in self._doubts:
                self._doubts.add(("", message))
                self.doubt(self._surveyed, None, kind, message)

    def bad_line(self, source: str, line: int, cause: object) -> None:
        self.bad_lines += 1
        if self.bad_lines <= _BAD_LINES_SHOWN:
            self.say(f"{source}:{line}: skipped: {cause}.")
        elif self.bad_lines == _BAD_LINES_SHOWN + 1:
            self.say("More bad lines follow. They are counted, but not shown.")

    def damaged_file(self, source: str, cause: object) -> None:
        if source == self._last_damaged:  # Both the packing and what it holds may show it.
            return
        self._last_damaged = source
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
            message += " If that is wrong, add --encoding." if kind == "encoding" else ""
            self.say(f"{source}:{line}: {message}" if line else f"{source}: {message}")

    def finish(self) -> None:
        """Says what is left to say of the last file. Raises InputError if nothing at all could be read."""
        self._judge_survey()
        if not (self.posts or self.notices) and (self.bad_lines or self.damaged_files or self.skipped_files):
            raise InputError("nothing in the input could be read. Mend what the lines above name.")

    def summary(self) -> str:
        counts = {"notice": self.notices, "bad line": self.bad_lines, "cut-off or damaged file": self.damaged_files}
        counts["skipped file"] = self.skipped_files
        skipped = ", ".join(_counted(count, noun) for noun, count in counts.items() if count)
        return f"Read {_counted(self.posts, 'post')}" + (f"; also {skipped}." if skipped else ".")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
