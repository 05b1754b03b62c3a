"""Whether a time lies in any of some spans, in Python and in SQL."""

from collections.abc import Iterable

from ..models.topic import Span


def within(time_ms: int, spans: Iterable[Span]) -> bool:
    return any(start <= time_ms < end for start, end in spans)


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return tuple(joined)


def any_of(spans: Iterable[Span]) -> str:
    """A condition on the column `time_ms`."""
    return _either([f"(time_ms >= {start:d} AND time_ms < {end:d})" for start, end in merged(spans)] or ["(0 = 1)"])


def _either(conditions: list[str]) -> str:
    """As a balanced tree, since SQLite limits the depth of an expression."""
    half = len(conditions) // 2
    return f"({_either(conditions[:half])} OR {_either(conditions[half:])})" if half else conditions[0]
