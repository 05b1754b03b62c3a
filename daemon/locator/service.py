"""The locator's main loop."""

import gc
import logging
import sys
import threading
import time
from contextlib import closing, suppress
from functools import partial

from kafka import AsyncConsumerRebalanceListener, KafkaConsumer, TopicPartition
from kafka.errors import KafkaError, KafkaTimeoutError
from kafka.structs import MemberState

from geoloc.models.model import Model

from ..kafka.clients import make_group_member
from ..kafka.errors import BrokerError, refusal
from ..models.follower import ModelFollower
from ..settings import Settings
from ..telemetry import health, metrics, reports
from .answering import Answerer
from .at_least_once import AtLeastOnce
from .delivery import Delivery
from .exactly_once import ExactlyOnce
from .probe import Probe

_log = logging.getLogger(__name__)

_POLL_MS = 500
_PAUSED_POLL_MS = 50
_RETRY_AFTER_S = 0.5
_REPORT_EVERY_S = 1.0
_COLLECT_EVERY_S = 2.0
_FORGET_ERROR_AFTER_S = 8.0  # By then the probe has noticed a lost broker.
_LONG_REBALANCE_S = 30.0
_HAND_OVER_S = 2.0
_DRAIN_S = 8.0
_LEAVE_MS = 2000
# After each kernel and each read, a thread waits this long for the interpreter lock. A short wait shortens latency, and
# a long one saves CPU, which matters more with a backlog.
_LIVE_SWITCH_S, _BEHIND_SWITCH_S = 0.005, 0.02
_BACKLOG = 400  # Messages in one poll.


def run_locator(settings: Settings, stop: threading.Event, daemon_id: str, number: int) -> None:
    """Answer the input topic until `stop` is set, then drain and commit. Faults of the broker are waited out."""
    # Each message makes a few short-lived containers, so collecting by their count would mostly find nothing.
    gc.set_threshold(50_000)
    answerer = Answerer(settings)
    with closing(ModelFollower(settings)) as follower:
        follower.start()
        probe = Probe(settings)
        probe.start()
        # Join the group only with a model in hand: until then, other locators can do more with the partitions.
        if not _warm_up_first_model(settings, follower, answerer, probe, stop):
            return
        gc.freeze()  # A full collection would take 100 ms to walk what the compiler has loaded.
        if (consumer := _connect(settings, number, stop)) is None:
            return
        delivery: Delivery
        if settings.kafka.delivery == "exactly_once":
            delivery = ExactlyOnce(settings, consumer, transactional_id=f"{settings.kafka.group}-{daemon_id}-{number}")
        else:
            delivery = AtLeastOnce(settings, consumer)
        delivery.start()
        _Locator(settings, consumer, delivery, answerer, probe).run(follower, stop)


def _warm_up_first_model(
    settings: Settings, follower: ModelFollower, answerer: Answerer, probe: Probe, stop: threading.Event
) -> bool:
    """False if told to stop before there was one."""
    while (model := follower.current()) is None and not stop.wait(0.1):
        if probe.trouble:
            health.failing(probe.trouble)
        elif settings.model.initial:
            health.waiting("loading the model")
        else:
            health.waiting("no model yet; tweets wait on the topic until there is one")
    if model is not None:
        answerer.warm_up(model)
    return model is not None


def _connect(settings: Settings, number: int, stop: threading.Event) -> KafkaConsumer | None:
    instance = settings.kafka.client.get("group_instance_id")  # Workers with the same one would fence each other.
    while not stop.is_set():
        try:
            return make_group_member(
                settings, settings.kafka.group, group_instance_id=instance and f"{instance}-{number}"
            )
        except BrokerError as error:
            health.failing(str(error))
            stop.wait(_RETRY_AFTER_S)
    return None


class _Locator(AsyncConsumerRebalanceListener):
    def __init__(
        self, settings: Settings, consumer: KafkaConsumer, delivery: Delivery, answerer: Answerer, probe: Probe
    ) -> None:
        self._topic = settings.topics.input
        self._consumer, self._delivery, self._answerer, self._probe = consumer, delivery, answerer, probe
        self._in_group_at = self._failed_at = self._reported_at = self._collected_at = -float("inf")
        self._failure = ""

    def run(self, follower: ModelFollower, stop: threading.Event) -> None:
        model = None
        self._consumer.subscribe([self._topic], listener=self)
        while not stop.is_set() and (latest := follower.current()):
            if latest is not model:
                model = latest
                reports.model_in_use(model)
                _log.info("Locating with the model %s.", model.id)
            try:
                self._turn(latest)
                self._report_lag()
            except KafkaTimeoutError:
                pass  # The probe says whether the cluster is there.
            except KafkaError as error:
                metrics.KAFKA_ERRORS.inc(operation="consume")
                self._failure, self._failed_at = refusal(f"read {self._topic} in our group", error), time.monotonic()
                stop.wait(_RETRY_AFTER_S)
            self._report_health()
            self._collect_garbage()
        self._leave()

    def _turn(self, model: Model) -> None:
        if self._delivery.prepare():
            self._consumer.resume(*self._consumer.paused())
            polled = self._consumer.poll(_POLL_MS)
        else:
            self._consumer.pause(*self._consumer.assignment())
            polled = self._consumer.poll(_PAUSED_POLL_MS)
        if polled:
            sys.setswitchinterval(_BEHIND_SWITCH_S if sum(map(len, polled.values())) > _BACKLOG else _LIVE_SWITCH_S)
            self._delivery.accept(polled, partial(self._answerer.answer, model))

    def _collect_garbage(self) -> None:
        """Each time-out in the client leaves a cycle through its callers' frames, which hold messages and models."""
        if time.monotonic() - self._collected_at >= _COLLECT_EVERY_S:
            self._collected_at = time.monotonic()
            gc.collect()

    def _report_health(self) -> None:
        now = time.monotonic()
        if self._consumer.group_metadata().state is MemberState.STABLE:
            self._in_group_at = now
        failure = self._failure if now - self._failed_at < _FORGET_ERROR_AFTER_S else None
        delivery_trouble = self._delivery.trouble()
        if trouble := self._probe.trouble or delivery_trouble or failure:
            health.failing(trouble)
        elif now - self._in_group_at > _LONG_REBALANCE_S:
            health.waiting("joining the consumer group")
        else:
            health.working()

    def _report_lag(self) -> None:
        if time.monotonic() - self._reported_at < _REPORT_EVERY_S:
            return
        self._reported_at = time.monotonic()
        partitions = self._probe.partitions = self._consumer.assignment()
        metrics.ASSIGNED_PARTITIONS.set(len(partitions))
        lag = self._delivery.outbox.messages()
        for partition in partitions:
            if (position := self._consumer.position(partition, timeout_ms=0)) is not None:
                # The high-water mark is the fresher while we fetch, and the probe's while we are paused.
                end = max(self._consumer.highwater(partition) or 0, self._probe.ends.get(partition, 0))
                lag += max(0, end - position)
        metrics.CONSUMER_LAG.set(lag, role="locator")

    def _leave(self) -> None:
        if not self._delivery.outbox.wait_until_empty(_DRAIN_S):
            _log.warning("stopping with answers that Kafka has not acknowledged; their messages will be read again")
        with suppress(KafkaError):
            self._consumer.close(timeout_ms=_LEAVE_MS)  # It hands the partitions over, which commits.

    async def on_partitions_revoked(self, revoked: set[TopicPartition]) -> None:
        metrics.REBALANCES.inc()
        self._delivery.outbox.wait_until_empty(_HAND_OVER_S)
        await self._delivery.hand_over(revoked)

    async def on_partitions_assigned(self, assigned: set[TopicPartition]) -> None:
        metrics.REBALANCES.inc()

    async def on_partitions_lost(self, lost: set[TopicPartition]) -> None:
        """They have other owners already, so the broker would refuse a commit."""
        metrics.REBALANCES.inc()
