"""`gmm-gate`: a mixture of n-gram components whose weights and widths are learned for the message at hand.

Start at `Gate.estimate` in `gate.py`, which takes a post through the eight steps of docs/method.md. Each has a module
in `steps`. They read a `Knowledge`, which is made from what `training` has learned and from the place data.
"""
