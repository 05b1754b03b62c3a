"""One demo with the default model, as a new user meets it: its words, its metrics, and the dashboards on them."""

import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest
from geolocd.demo.daemon import usual_or_free_port
from geolocd.telemetry.metrics import CATALOGUE

from tests.support.daemon import PATIENCE_S, Daemon, require_tools, tweets, wait_for
from tests.support.ports import free_port
from tests.support.prometheus import Prometheus, panel_queries


def start_demo(folder, *arguments, **variables):
    return Daemon(["demo", "--port", 0, *arguments], folder / "demo.log", variables)


def wait_for_words(demo, pattern):
    def found():
        assert demo.process.poll() is None, demo.log
        return re.search(pattern, demo.log)

    return wait_for(found, f"the demo to say {pattern!r}")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    # A variable that was meant for the user's own cluster must not lead the demo there.
    elsewhere = f"127.0.0.1:{free_port()}"
    demo = start_demo(tmp_path_factory.mktemp("demo"), "--rate", 200, GEOLOC_KAFKA__BOOTSTRAP_SERVERS=elsewhere)
    yield demo
    demo.kill()
    print(demo.log)


def test_every_panel_has_data_in_prometheus(demo, tmp_path):
    variables = {"$job": "geoloc", "$window": "2m", "$__rate_interval": "1m"}
    empty = set(panel_queries())
    assert len(empty) > 40

    def all_have_data():
        for title, query in list(empty):
            if prometheus.query(re.sub(r"\$\w+", lambda name: variables[name[0]], query)):
                empty.remove((title, query))
        return not empty

    with Prometheus(demo.url, tmp_path) as prometheus:
        wait_for_words(demo, "Scored the model")
        try:
            wait_for(all_have_data, "every panel to have data")
        finally:
            print(empty)


def test_it_shows_located_tweets_a_roll_and_its_addresses(demo):
    wait_for_words(demo, r"(?s)Model roll: \S+ -> 2024\S+\n.*\n\S.* [A-Z]{2} +\d+% +[\d,]+  \S.* \| \S")
    assert demo.log.startswith("These tweets are synthetic")
    assert "synthetic" in demo.get("/page/state")[1]
    assert f"Metrics     {demo.url}/metrics" in demo.log


def test_the_whole_catalogue_is_exported_and_promtool_passes_it(demo):
    names = [name for name in CATALOGUE if not name.startswith("geoloc_collect_")]  # The collector serves its own.
    wait_for(lambda: all(f"# HELP {name} " in demo.get("/metrics")[1] for name in names), "every metric")
    require_tools("promtool")
    done = subprocess.run(["promtool", "check", "metrics"], input=demo.get("/metrics")[1], text=True)
    assert done.returncode == 0


def test_ctrl_c_ends_it_and_leaves_nothing(demo):
    folder = Path(wait_for_words(demo, r"--config (\S+)")[1]).parent
    ports = [int(port) for port in re.findall(r"(?:Kafka|Metrics) +\S*127.0.0.1:(\d+)", demo.log)]
    demo.wait_until_ready().process.send_signal(signal.SIGINT)
    assert demo.process.wait(PATIENCE_S) == 0
    assert "Traceback" not in demo.log
    assert not folder.exists()
    assert len(ports) == 2
    for port in ports:
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", port))


def test_files_take_the_place_of_synthetic_tweets(tmp_path, model_path):
    (tmp_path / "own.jsonl").write_bytes(b"\n".join(tweets(30).values()))
    demo = start_demo(tmp_path, tmp_path / "own.jsonl", GEOLOC_MODEL__INITIAL=str(model_path))
    try:
        wait_for_words(demo, "All 30 messages are published")
        wait_for(lambda: demo.metric("geoloc_tweets_total") == 30, "every tweet to be answered")
        assert "synthetic" not in demo.log
        assert demo.stop() == 0
    finally:
        demo.kill()


def test_a_port_that_is_taken_gives_way_to_a_free_one():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert usual_or_free_port(port) != port
    assert usual_or_free_port(port) == port


def test_a_daemon_that_cannot_start_ends_the_demo_with_its_reason(tmp_path):
    demo = start_demo(tmp_path, GEOLOC_MODEL__INITIAL=str(tmp_path / "gone.geoloc"))
    assert demo.process.wait(PATIENCE_S) == 2
    assert "gone.geoloc" in demo.log
    assert "Traceback" not in demo.log
