"""Opens clients. Each function connects, or raises BrokerError with the cause and the remedy.

`options` have kafka-python's names. They override the user's `kafka.client`, which overrides our defaults.
"""

from typing import Any

from ..settings import Settings
from .interfaces import Consumer, GroupMember, Listener, Producer, Topic
from .kafka_python import connect, consumer, producer
from .kafka_python.admin import Admin
from .kafka_python.bookmark import Bookmark


def open_topic(settings: Settings, name: str) -> Topic:
    return consumer.open_topic(settings, name)


def open_consumer(settings: Settings, topic: str, **options: Any) -> Consumer:
    """It is in no group."""
    return consumer.open_consumer(settings, topic, **options)


def open_group_member(
    settings: Settings, topic: str, group: str, listener: Listener | None = None, **options: Any
) -> GroupMember:
    return consumer.open_group_member(settings, topic, group, listener, **options)


def open_producer(settings: Settings, **options: Any) -> Producer:
    """With `transactional_id`, it first ends any transaction that an earlier producer of that id left open."""
    return producer.open_producer(settings, **options)


def open_bookmark(settings: Settings, topic: str, group: str) -> Bookmark:
    return Bookmark(settings, topic, group)


def open_admin(settings: Settings, **options: Any) -> Admin:
    return Admin(settings, **options)


def check_options(settings: Settings) -> None:
    """Raise InputError if a client refuses the user's options together, which the settings alone cannot tell."""
    connect.make_consumer(settings, group_id=settings.kafka.group).close()
    connect.make_producer(settings).close()
