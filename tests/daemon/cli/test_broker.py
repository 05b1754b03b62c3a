import socket
import subprocess

import pytest

from tests.support.daemon import GEOLOC, PATIENCE_S, Pipeline


def test_the_broker_serves_on_loopback_holds_its_port_and_ends_on_sigterm(tmp_path):
    with subprocess.Popen([*GEOLOC, "broker", "--port", "0"], stdout=subprocess.PIPE, text=True) as broker:
        try:
            host, port = broker.stdout.readline().strip().split(":")
            assert host == "127.0.0.1"
            pipeline = Pipeline(f"{host}:{port}", tmp_path)
            pipeline.produce([b"hello"])
            assert [message.value for message in pipeline.messages("input", 1)] == [b"hello"]

            second = pipeline.command("broker", "--port", port)
            assert second.returncode == 2
            assert second.stderr.endswith("Choose another port.\n")
        finally:
            broker.terminate()
        assert broker.wait(PATIENCE_S) == 0
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((host, int(port)))
