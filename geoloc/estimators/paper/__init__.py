"""The algorithms of the paper: a mixture for each n-gram, and one fixed weight for it."""
