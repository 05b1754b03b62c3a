"""Opens clients. Each function connects, or raises BrokerError with the cause and the remedy.

`options` have kafka-python's names. They override the user's `kafka.client`, which overrides our defaults. Only the
streams of tweets and records are worth another `library`; all else stays on kafka-python.
"""

from importlib.util import find_spec
from types import ModuleType
from typing import Any

from geoloc.errors import InputError

from ..settings import Settings
from . import kafka_python
from .interfaces import Consumer, GroupMember, Listener, Producer, Topic
from .kafka_python import consumer
from .kafka_python.admin import Admin
from .kafka_python.bookmark import Bookmark

_DEFAULT = "kafka-python"


def open_topic(settings: Settings, name: str) -> Topic:
    return consumer.open_topic(settings, name)


def open_consumer(settings: Settings, topic: str, library: str = _DEFAULT, **options: Any) -> Consumer:
    """It is in no group."""
    return _backend(library).open_consumer(settings, topic, **options)


def open_group_member(
    settings: Settings,
    topic: str,
    group: str,
    listener: Listener | None = None,
    library: str = _DEFAULT,
    **options: Any,
) -> GroupMember:
    return _backend(library).open_group_member(settings, topic, group, listener, **options)


def open_producer(settings: Settings, library: str = _DEFAULT, **options: Any) -> Producer:
    """With `transactional_id`, it first ends any transaction that an earlier producer of that id left open."""
    return _backend(library).open_producer(settings, **options)


def open_bookmark(settings: Settings, topic: str, group: str) -> Bookmark:
    return Bookmark(settings, topic, group)


def open_admin(settings: Settings, **options: Any) -> Admin:
    return Admin(settings, **options)


def check_library(settings: Settings) -> None:
    """Raise InputError if `kafka.library` is not installed, or will not take the options. It needs no broker."""
    if settings.kafka.library != _DEFAULT:
        _backend(settings.kafka.library).check_options(settings)


def check_options(settings: Settings) -> None:
    """Raise InputError if kafka-python refuses the user's options together, which the settings alone cannot tell."""
    kafka_python.check_options(settings)


def _backend(library: str) -> ModuleType:
    if library == _DEFAULT:
        return kafka_python
    if find_spec("confluent_kafka") is None:
        raise InputError(
            'kafka.library is librdkafka, which is not installed. In geolocd\'s folder, run: pip install ".[fast]"'
        )
    from . import librdkafka

    return librdkafka
