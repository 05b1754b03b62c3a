"""Counts of posts by place and period, with intervals and flags for surges."""
