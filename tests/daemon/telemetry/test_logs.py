import json
import subprocess
import sys

SCRIPT = r"""
import logging, sys
from geolocd.telemetry import health, logs
logs.configure(sys.argv[1], "info", "locator-0")
for _ in range(3):
    health.working()
logging.getLogger("kafka").error("a retry")
logging.getLogger("geolocd").debug("a detail")
try:
    raise ValueError("first\nsecond")
except ValueError:
    logging.getLogger("geolocd").exception("read %s", "a\nb\x1b[2J", extra={"partition": 3})
"""


def logged(format):
    return subprocess.run([sys.executable, "-c", SCRIPT, format], capture_output=True, text=True).stderr.splitlines()


def test_text_is_one_line_an_event_and_a_steady_state_is_said_once():
    ready, fault = (line.split(maxsplit=1)[1] for line in logged("text"))
    assert ready == "INFO    locator-0: ready"
    assert fault.startswith(r'ERROR   locator-0: read a\nb\x1b[2J partition=3 error="ValueError: first\nsecond" at=')


def test_json_is_one_object_an_event():
    _, fault = map(json.loads, logged("json"))
    assert fault.items() >= {"level": "error", "process": "locator-0", "message": "read a\nb\x1b[2J"}.items()
    assert fault["partition"] == 3
