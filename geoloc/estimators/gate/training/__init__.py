"""Fits the n-grams, and then the network on users that were held out from them. Start at `trainer`."""
