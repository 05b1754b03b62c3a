"""A worker process: `python -m geolocd.supervisor.worker NAME TELEMETRY_FD`.

The supervisor writes the assignment to standard input and keeps that pipe open, so its end means that the supervisor
has died. A worker that cannot start writes the reason to standard output, and exits with status 2.
"""

import logging
import os
import pickle
import sys
import threading
from multiprocessing.connection import Connection

from geoloc.errors import InputError

from ..telemetry import logs
from ..telemetry.link import reporting
from .process import MISCONFIGURED, Assignment, kill_group
from .stopping import stop_on_signals

_log = logging.getLogger("geolocd.worker")


def main() -> int:
    stop = stop_on_signals()
    assignment: Assignment = pickle.load(sys.stdin.buffer)  # From our own parent. Arguments would show secrets in `ps`.
    threading.Thread(target=_exit_with_supervisor, name="lifeline", daemon=True).start()
    logs.configure(assignment.settings.log.format, assignment.settings.log.level, assignment.name)
    try:
        with reporting(Connection(int(sys.argv[2]), readable=False)):
            _work(assignment, stop)
    except InputError as error:
        print(error, flush=True)
        return MISCONFIGURED
    except Exception:
        _log.exception("crashed; please report this")
        return 1
    return 0


def _work(assignment: Assignment, stop: threading.Event) -> None:
    settings = assignment.settings
    if assignment.role == "locator":
        from ..locator.service import run_locator

        run_locator(settings, stop, assignment.daemon_id, assignment.number, assignment.replay)
    else:
        from ..retrainer.service import run_retrainer

        run_retrainer(settings, stop, assignment.replay)


def _exit_with_supervisor() -> None:
    os.read(sys.stdin.fileno(), 1)
    kill_group(os.getpid())


if __name__ == "__main__":
    # The client's exit handlers would wait on a broker that may be gone.
    os._exit(main())
