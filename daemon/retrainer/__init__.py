"""Keeps labelled tweets on disk, and rolls models on the schedule in tweet time.

A tweet is labelled by its usable geotag or, failing that, by the town that its author's profile plainly names.
`intake` and `sorter` fill the `store`. The `agenda` says what is due, `roller` and `steps` do it, and `jobs` are the
heavy part of that, on the tweets that `selection` picks.
"""
