import http.client
import json
import socket

import pytest
from geolocd.settings import load_settings
from geolocd.telemetry.health import Health
from geolocd.telemetry.hub import Hub
from geolocd.telemetry.link import Snapshot
from geolocd.web.server import serve
from msgspec.msgpack import encode

from geoloc import GeolocError
from tests.support.daemon import wait_for


@pytest.fixture
def hub():
    return Hub()


@pytest.fixture
def ask(hub):
    def ask(path, method="GET", **headers):
        connection = http.client.HTTPConnection(url.removeprefix("http://"))
        connection.request(method, path, headers=headers)
        with connection.getresponse() as response:
            return response.status, response.read().decode()

    with serve(load_settings(None, {"GEOLOC_HTTP__PORT": "0"}), hub) as url:
        yield ask


def test_health_and_readiness_follow_the_workers_and_give_the_reason(ask, hub):
    with hub.add_worker("locator") as pipe:
        for health, statuses in [
            (Health("working"), (200, 200)),
            (Health("waiting", "no model"), (200, 503)),
            (Health("failing", "no broker"), (503, 503)),
        ]:
            pipe.send_bytes(encode(Snapshot(health)))
            wait_for(lambda health=health: hub.health()["locator-0"] == health)
            assert (ask("/healthz")[0], ask("/readyz")[0]) == statuses
        assert ask("/readyz")[1] == "not ok\nlocator-0: no broker\n"


@pytest.mark.parametrize(
    ("path", "method", "status"),
    [
        ("/", "GET", 200),
        ("/metrics?x=1", "HEAD", 200),
        ("/", "POST", 501),
        ("/page/../routes.py", "GET", 404),
        ("/page/try?text=" + "a" * 2001, "GET", 400),
    ],
    ids=lambda value: str(value)[:20],
)
def test_it_serves_only_its_own_paths_and_only_to_be_read(ask, path, method, status):
    assert ask(path, method)[0] == status


def test_a_loopback_page_is_not_served_under_another_sites_name(ask):
    assert ask("/page/state", Host="example.com")[0] == 403
    assert ask("/page/state", Host="localhost:8080")[0] == 200
    assert ask("/metrics", Host="example.com")[0] == 200


def test_the_page_has_a_state_and_a_world_before_any_tweet(ask):
    state = json.loads(ask("/page/state")[1])
    assert (state["model"], state["estimates"], state["accuracy"]) == (None, [], None)
    assert len(json.loads(ask("/page/world")[1])) > 200


def test_a_port_in_use_is_named_with_its_remedy(hub):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        settings = load_settings(None, {"GEOLOC_HTTP__PORT": str(taken.getsockname()[1])})
        with pytest.raises(GeolocError, match=r"Cannot listen on .* change http\.host"), serve(settings, hub):
            pass
