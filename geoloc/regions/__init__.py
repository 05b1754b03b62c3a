"""Regions of the globe: those that hold a share of an estimate, and those that a user names."""
