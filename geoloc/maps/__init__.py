"""Maps of estimates, drawn with no network."""
