"""The located record: its fields, and writing it."""
