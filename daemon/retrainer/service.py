"""The retrainer's process: stand by until elected, then roll models, and wait out faults of the broker and the disk."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

from geoloc.errors import InputError

from ..kafka.errors import BrokerError
from ..models.log import ModelLog
from ..models.pruning import warn_unless_compacted
from ..models.topic import encode
from ..settings import Settings
from ..telemetry import health, metrics
from .agenda import Agenda
from .election import Election
from .roller import Roller
from .state_folder import claim, open_store, what_is_held
from .store import Store
from .worker import Worker

log = logging.getLogger(__name__)

_RETRY_AFTER_S = 2.0
_STANDBY_TURN_S = 2.0
_REST_S = 1.0  # It also gathers a live stream into one write a second.


def run_retrainer(settings: Settings, stop: threading.Event, replay: bool = False) -> None:
    """Run until `stop` is set, abandoning any training. Raises InputError for what waiting cannot mend."""
    metrics.RETRAINER_ACTIVE.set(0)
    with claim(settings.state_dir) as path:
        log.info("%s", what_is_held(settings))
        while not stop.is_set():
            with _waiting_out_faults(settings, stop), closing(open_store(path, settings.topics.input)) as store:
                _serve(settings, store, stop, replay)


def _serve(settings: Settings, store: Store, stop: threading.Event, replay: bool) -> None:
    with ModelLog(settings) as models, closing(Election(settings)) as election:
        while not stop.is_set():
            with _waiting_out_faults(settings, stop):
                if election.won:
                    _roll(settings, store, models, election, stop, replay)
                else:
                    _stand_by(settings, store, models, election, stop)


def _stand_by(settings: Settings, store: Store, models: ModelLog, election: Election, stop: threading.Event) -> None:
    kept, next_turn_s = None, 0.0
    while not election.won and not stop.wait(0.1):
        if time.monotonic() < next_turn_s:
            continue
        # What this retrainer stored while it was active must go as the other's schedule moves on.
        agenda = Agenda(settings, catalog := models.sync(), store.closed_ms)
        if agenda.retention != kept and catalog.salt is not None:  # With no salt, the topic is new and says nothing.
            store.set_fact("history", encode(catalog.history).decode())
            store.keep_only(kept := agenda.retention)
            store.wipe_log()
        metrics.BROKER_UP.set(1)
        if election.problem:
            health.failing(election.problem)
        else:
            health.working()
        next_turn_s = time.monotonic() + _STANDBY_TURN_S


def _roll(
    settings: Settings, store: Store, models: ModelLog, election: Election, stop: threading.Event, replay: bool
) -> None:
    warn_unless_compacted(settings)
    with closing(Worker()) as worker, closing(Roller(settings, store, models, worker, replay)) as roller:
        log.info("This retrainer is now the active one.")
        while election.won and not stop.is_set() and not roller.is_outdated:
            with _waiting_out_faults(settings, stop):
                roller.turn()
                metrics.BROKER_UP.set(1)
                if not roller.is_recovering:
                    health.working()
                if roller.is_idle:
                    stop.wait(_REST_S)
    if not election.won:
        log.info("This retrainer is now on standby.")


@contextmanager
def _waiting_out_faults(settings: Settings, stop: threading.Event) -> Iterator[None]:
    try:
        yield
        return
    except BrokerError as error:
        metrics.BROKER_UP.set(0)
        health.failing(str(error))
    except sqlite3.OperationalError as error:
        metrics.STORE_ERRORS.inc()
        health.failing(f"Cannot write to the state folder {settings.state_dir} ({error}). Free some space there.")
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"The store in {settings.state_dir} is damaged ({error}). Remove the folder to rebuild it from Kafka."
        ) from None
    stop.wait(_RETRY_AFTER_S)
