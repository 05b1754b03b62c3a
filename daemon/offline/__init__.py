"""Locating files with no Kafka: the worker processes, and the forms of their output."""
