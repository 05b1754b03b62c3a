"""The retrainer's process: stand by until elected, then roll models, and wait out faults of the broker and the disk."""

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from geoloc.errors import InputError

from ..kafka.errors import BrokerError
from ..models.log import ModelLog
from ..settings import Settings
from ..telemetry import health, metrics
from .election import Election
from .roller import Roller
from .state_folder import claim
from .store import Store

log = logging.getLogger(__name__)

_RETRY_AFTER_S = 2.0


def run_retrainer(settings: Settings, stop: threading.Event) -> None:
    """Run until `stop` is set, abandoning any training. Raises InputError for what waiting cannot mend."""
    metrics.RETRAINER_ACTIVE.set(0)
    with claim(settings.state_dir) as path:
        while not stop.is_set():
            with _waiting_out_faults(settings, stop), closing(_open_store(settings, path)) as store:
                _serve(settings, store, stop)


def _open_store(settings: Settings, path: Path) -> Store:
    store = Store(path)
    topic = store.fact("topic")
    if topic is None:
        store.set_fact("topic", settings.topics.input)
    elif topic != settings.topics.input:
        store.close()
        raise InputError(
            f"The state folder {settings.state_dir} was built from the topic {topic}, not {settings.topics.input}. "
            "Give this daemon its own state_dir, or remove the folder."
        )
    return store


def _serve(settings: Settings, store: Store, stop: threading.Event) -> None:
    with closing(Election(settings)) as election:
        while not stop.is_set():
            if election.won:
                with _waiting_out_faults(settings, stop):
                    _roll(settings, store, election, stop)
                continue
            metrics.BROKER_UP.set(election.problem is None)
            if election.problem:
                health.failing(election.problem)
            else:
                health.working()
            stop.wait(0.1)


def _roll(settings: Settings, store: Store, election: Election, stop: threading.Event) -> None:
    with ModelLog(settings) as models, closing(Roller(settings, store, models)) as roller:
        log.info("This retrainer is now the active one.")
        while election.won and not stop.is_set():
            with _waiting_out_faults(settings, stop):
                roller.turn()
                metrics.BROKER_UP.set(1)
                health.working()
    if not stop.is_set():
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
