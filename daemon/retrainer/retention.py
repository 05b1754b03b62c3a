"""Which tweets the store keeps."""

from typing import NamedTuple

from ..models.topic import Span
from .spans import any_of, within

NEVER_MS = 2**62


class Reach(NamedTuple):
    """The oldest tweets of each label that a thin window may reach back to."""

    geotags_from_ms: int = NEVER_MS
    profiles_from_ms: int = NEVER_MS

    def from_ms(self, by_profile: bool) -> int:
        return self.profiles_from_ms if by_profile else self.geotags_from_ms


class Retention(NamedTuple):
    """From the floor on, keep what a window may use. Before it lies the past, of which we keep one tweet a user."""

    floor_ms: int
    profiles: bool  # Whether tweets that are labelled by their profile are kept at all.
    reach: Reach
    test_spans: list[Span]  # Of the models that have yet to be scored.
    reference_spans: list[Span]  # For their held-out users.
    waiting_spans: list[Span]  # Closed and not yet judged, so their tweets must not displace older ones yet.
    refused_spans: list[Span]  # Kept in case an operator overrules the refusal, but only for users with nothing else.
    dropped_spans: list[Span]  # Refused for good.

    def keeps_past(self, time_ms: int, by_profile: bool, held_out: bool) -> bool:
        return (
            (time_ms >= self.reach.from_ms(by_profile) and not within(time_ms, self.dropped_spans))
            or (not by_profile and within(time_ms, self.test_spans))
            or (held_out and within(time_ms, self.reference_spans))
        )

    @property
    def keeps_past_sql(self) -> str:
        from_ms = f"CASE WHEN by_profile THEN {self.reach.profiles_from_ms:d} ELSE {self.reach.geotags_from_ms:d} END"
        return (
            f"((time_ms >= {from_ms} AND NOT {any_of(self.dropped_spans)})"
            f" OR (NOT by_profile AND {any_of(self.test_spans)})"
            f" OR (held_out AND {any_of(self.reference_spans)}))"
        )

    @property
    def one_a_user_sql(self) -> str:
        """The tweets of which a user may have only one."""
        for_tests = f"(NOT by_profile AND {any_of(self.test_spans)})"
        return f"(time_ms < {self.floor_ms:d} AND NOT {for_tests} AND NOT {any_of(self.waiting_spans)})"
