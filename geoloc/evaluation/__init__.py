"""Measuring estimates against true origins, and the experiments of the paper."""
