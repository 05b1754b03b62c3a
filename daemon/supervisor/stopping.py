"""How the supervisor and its workers are told to stop."""

import _thread
import signal
import threading


def stop_on_signals() -> threading.Event:
    """An event that SIGTERM or Ctrl-C sets."""
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # A handler interrupts the main thread, which may be holding the event's lock just then.
        signal.signal(number, lambda *_: _thread.start_new_thread(stop.set, ()))
    return stop
