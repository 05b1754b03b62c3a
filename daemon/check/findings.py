"""What a check has to say."""

from typing import Literal, NamedTuple

Verdict = Literal["ok", "note", "problem"]


class Finding(NamedTuple):
    """A problem stops the daemon from doing its job; a note does not. Both give the remedy."""

    verdict: Verdict
    subject: str
    text: str
