"""Keeps geotagged tweets on disk, and rolls models on the schedule in tweet time."""
