"""Ports for servers that a test starts."""

import itertools
import os

from geolocd.demo.broker import free_port as check_port

from geoloc.errors import InputError

# The system gives outgoing connections ports from 32768 up, so one of those could be taken before a server listens.
_FIRST, _PER_WORKER = 20_000, 1500
_worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw7")[2:]) % 8
_steps = itertools.count(os.getpid() * 97)


def free_port(wanted=0):
    if wanted:
        return check_port(wanted)
    for step in itertools.islice(_steps, _PER_WORKER):
        try:
            return check_port(_FIRST + _worker * _PER_WORKER + step % _PER_WORKER)
        except InputError:
            continue
    raise AssertionError("no port is free")
