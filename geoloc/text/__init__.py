"""From the fields of posts to n-grams, a batch at a time and with no Python object per token."""
