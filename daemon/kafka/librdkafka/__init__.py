"""The interfaces on librdkafka, for the streams of tweets and of records. It needs the `fast` extra."""

from .config import check_options
from .consumer import open_consumer
from .group_member import open_group_member
from .producer import open_producer

__all__ = ["check_options", "open_consumer", "open_group_member", "open_producer"]
