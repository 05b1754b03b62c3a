"""The interfaces on kafka-python. Only `patches` touches its private parts."""
