"""The interfaces on kafka-python. Only `patches` touches its private parts."""

from .connect import check_options
from .consumer import open_consumer, open_group_member
from .producer import open_producer

__all__ = ["check_options", "open_consumer", "open_group_member", "open_producer"]
