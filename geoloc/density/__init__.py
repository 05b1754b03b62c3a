"""Gaussian mixtures on the globe: fitting, evaluating and sampling them."""
