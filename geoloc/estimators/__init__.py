"""The algorithms. `estimator.py` has the interface that they share, and `registry.py` finds one by name."""
