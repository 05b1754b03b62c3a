"""kafka-python, set up so that its defaults cannot lose a message."""
