"""Starts the workers, keeps them running, and stops them in time."""

import logging
import secrets
import signal
import time

from geoloc.errors import InputError

from ..kafka.clients import check_library, check_options
from ..kafka.topics import ROLES, ensure_topics
from ..settings import Settings
from ..telemetry import logs, metrics
from ..telemetry.hub import Hub
from ..web.server import serve
from .process import Assignment, Worker
from .stopping import stop_on_signals

_log = logging.getLogger(__name__)

_CHECK_EVERY_S = 0.2
_STOP_WITHIN_S = 16.0  # Of the 20 s that we promise.


def supervise(settings: Settings, locators: int, retrainer: bool, replay: bool = False) -> None:
    """Run until SIGTERM or Ctrl-C. Raises GeolocError if the daemon cannot start; later faults are waited out."""
    logs.configure(settings.log.format, settings.log.level, "supervisor")
    if replay and locators and not settings.model.initial:
        raise InputError(
            "--replay needs model.initial, to answer the tweets from before the first scheduled model. "
            "Set it to gazetteer, or to a model file."
        )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if locators:
            _check_files(settings)
        check_library(settings)
        ensure_topics(settings, ROLES if locators else ("input", "models"))
        check_options(settings)
    except KeyboardInterrupt:
        return
    stop = stop_on_signals()
    # It sets this daemon's transactional ids apart from every other's, and outlives each of its workers.
    daemon_id = secrets.token_hex(6)
    assignments = [Assignment(settings, daemon_id, "locator", number, replay) for number in range(locators)]
    if retrainer:
        assignments.append(Assignment(settings, daemon_id, "retrainer", 0, replay))
    hub = Hub()
    metrics.STARTED.set(time.time())
    with serve(settings, hub) as url:
        _log.info("serving %s/metrics, /healthz, /readyz and the live page", url.rstrip("/"))
        workers = [Worker(assignment, hub) for assignment in assignments]
        try:
            while not stop.wait(_CHECK_EVERY_S):
                for worker in workers:
                    worker.keep_running()
        finally:
            deadline = time.monotonic() + _STOP_WITHIN_S
            for worker in workers:
                worker.ask_to_stop()
            for worker in workers:
                worker.end_by(deadline)
    _log.info("stopped")


def _check_files(settings: Settings) -> None:
    """Find a bad file before anything starts, and say so once, however many workers would have read it."""
    settings.output.load_regions()
    if settings.model.initial not in (None, "gazetteer"):
        from geoloc.models import model_file

        model_file.load(str(settings.model.initial))
