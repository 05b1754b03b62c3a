"""The locator's main loop."""

import gc
import logging
import sys
import threading
import time
from contextlib import closing, suppress
from functools import partial

from geoloc.models.model import Model

from ..kafka.errors import BrokerError, TimedOut, refusal
from ..kafka.messages import Polled
from ..settings import Settings
from ..telemetry import health, metrics, reports
from .answering import Answerer
from .at_least_once import AtLeastOnce
from .delivery import Delivery
from .exactly_once import ExactlyOnce
from .probe import Probe
from .replay import Replay
from .self_test import Broken, SelfTest
from .source import Source
from .supply import Live, ModelSupply

_log = logging.getLogger(__name__)

_POLL_S = 0.5
_PAUSED_POLL_S = 0.05
_RETRY_AFTER_S = 0.5
_REPORT_EVERY_S = 1.0
_COLLECT_EVERY_S = 2.0
_FORGET_ERROR_AFTER_S = 8.0  # By then the probe has noticed a lost broker.
_LONG_REBALANCE_S = 30.0
_DRAIN_S = 8.0
# After each kernel and each read, a thread waits this long for the interpreter lock. A short wait shortens latency, and
# a long one saves CPU, which matters more with a backlog.
_LIVE_SWITCH_S, _BEHIND_SWITCH_S = 0.005, 0.02
_BACKLOG = 400  # Messages in one poll.
# Much of a batch's cost is fixed, so answering each trickle at once would fill a core at a quarter of the top rate.
_LEAST_TRICKLE_TURN_S = 0.015
_TRICKLE = 100  # Messages that were waiting.


def run_locator(settings: Settings, stop: threading.Event, daemon_id: str, number: int, replay: bool = False) -> None:
    """Answer the input topic until `stop` is set, then drain and commit. Faults of the broker are waited out."""
    # Each message makes a few short-lived containers, so collecting by their count would mostly find nothing.
    gc.set_threshold(50_000)
    answerer = Answerer(settings)
    probe = Probe(settings)
    supply: ModelSupply = Replay(settings, probe.watch) if replay else Live(settings)
    with closing(supply):
        probe.start()
        # Join the group only with a model in hand: until then, other locators can do more with the partitions.
        if not _wait_for_a_sound_model(settings, supply, answerer.self_test, probe, stop):
            return
        gc.freeze()  # A full collection would take 100 ms to walk what the compiler has loaded.
        source = Source(settings, probe.watch, number)
        delivery: Delivery
        if settings.kafka.delivery == "exactly_once":
            delivery = ExactlyOnce(settings, source, transactional_id=f"{settings.kafka.group}-{daemon_id}-{number}")
        else:
            delivery = AtLeastOnce(settings, source)
        delivery.start()
        _Locator(settings, source, delivery, answerer, probe, supply).run(stop)


def _wait_for_a_sound_model(
    settings: Settings, supply: ModelSupply, self_test: SelfTest, probe: Probe, stop: threading.Event
) -> bool:
    """False if told to stop before there was one."""
    tested = None
    while True:
        with suppress(BrokerError):  # The probe says what is wrong.
            supply.look()
        if (model := supply.current()) is not None:
            if self_test.is_sound() if model is tested else self_test.passes(model):
                return True
            tested = model
        if trouble := self_test.trouble or probe.trouble:
            health.failing(trouble)
        elif settings.model.initial:
            health.waiting("loading the model")
        else:
            health.waiting("no model yet; tweets wait on the topic until there is one")
        if stop.wait(0.1):
            return False


class _Locator:
    def __init__(
        self,
        settings: Settings,
        source: Source,
        delivery: Delivery,
        answerer: Answerer,
        probe: Probe,
        supply: ModelSupply,
    ) -> None:
        self._topic, self._supply, self._self_test = settings.topics.input, supply, answerer.self_test
        self._source, self._delivery, self._answerer, self._probe = source, delivery, answerer, probe
        self._in_group_at = self._failed_at = self._reported_at = self._collected_at = -float("inf")
        self._failure = ""

    def run(self, stop: threading.Event) -> None:
        model = None
        while not stop.is_set() and (latest := self._supply.current()):
            if latest is not model:
                model = latest
                reports.model_in_use(model)
                _log.info("Locating with the model %s.", model.id)
                if self._self_test.trouble:
                    self._self_test.passes(model)
            try:
                self._supply.look()
                if self._source.is_open():
                    self._turn(latest)
                    self._report_lag()
                else:
                    self._open()
            except TimedOut:
                pass  # The probe says whether the cluster is there.
            except BrokerError as error:
                metrics.KAFKA_ERRORS.inc(operation="consume")
                self._failure, self._failed_at = refusal(f"read {self._topic} in our group", error), time.monotonic()
                stop.wait(_RETRY_AFTER_S)
            self._report_health()
            self._collect_garbage()
        self._leave()

    def _open(self) -> None:
        if self._delivery.outbox.wait_until_empty(_RETRY_AFTER_S):
            self._delivery.start_over()
            self._source.open(self._delivery)

    def _turn(self, model: Model) -> None:
        if self._delivery.prepare() and self._self_test.is_sound():
            waiting = self._supply.waiting
            polled = self._source.poll(_PAUSED_POLL_S if waiting else _POLL_S, paused=waiting)
        else:
            polled = self._source.poll(_PAUSED_POLL_S, paused=self._source.member.assignment())
        if polled:
            sys.setswitchinterval(_BEHIND_SWITCH_S if sum(map(len, polled.values())) > _BACKLOG else _LIVE_SWITCH_S)
        polled_at = time.monotonic()
        accepted: Polled = {}
        try:
            admitted, model_for = self._supply.admit(polled)
            self._delivery.accept(admitted, partial(self._answerer.answer, model, model_for=model_for))
            accepted = admitted
        except Broken:
            pass  # Health says so.
        finally:
            for partition, messages in polled.items():
                if (count := len(accepted.get(partition, ()))) < len(messages):
                    self._source.seek(partition, messages[count].offset)
        if 0 < self._source.member.backlog(polled) < _TRICKLE:
            time.sleep(max(0, polled_at + _LEAST_TRICKLE_TURN_S - time.monotonic()))

    def _collect_garbage(self) -> None:
        """Each time-out in the client leaves a cycle through its callers' frames, which hold messages and models."""
        if time.monotonic() - self._collected_at >= _COLLECT_EVERY_S:
            self._collected_at = time.monotonic()
            gc.collect()

    def _report_health(self) -> None:
        now = time.monotonic()
        if self._source.is_reading():
            self._in_group_at = now
        failure = self._failure if now - self._failed_at < _FORGET_ERROR_AFTER_S else None
        delivery_trouble = self._delivery.trouble()
        if (
            trouble := self._self_test.trouble
            or self._probe.trouble
            or delivery_trouble
            or self._source.trouble()
            or failure
        ):
            health.failing(trouble)
        elif now - self._in_group_at > _LONG_REBALANCE_S:
            health.waiting("joining the consumer group")
        elif reason := self._supply.why_waiting():
            health.waiting(reason)
        else:
            health.working()

    def _report_lag(self) -> None:
        if time.monotonic() - self._reported_at < _REPORT_EVERY_S:
            return
        self._reported_at = time.monotonic()
        member = self._source.member
        partitions = self._probe.partitions = member.assignment()
        metrics.ASSIGNED_PARTITIONS.set(len(partitions))
        lag = self._delivery.outbox.messages()
        for partition in partitions:
            if (position := member.position(partition)) is not None:
                # The high-water mark is the fresher while we fetch, and the probe's while we are paused.
                end = max(member.highwater(partition) or 0, self._probe.ends.get(partition, 0))
                lag += max(0, end - position)
        metrics.CONSUMER_LAG.set(lag, role="locator")

    def _leave(self) -> None:
        if not self._delivery.outbox.wait_until_empty(_DRAIN_S):
            _log.warning("stopping with answers that Kafka has not acknowledged; their messages will be read again")
        self._source.close()
