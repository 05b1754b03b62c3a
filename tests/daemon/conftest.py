import os

import pytest
from geolocd.demo.broker import EmbeddedBroker

from tests.support import brokers
from tests.support.daemon import LIBRARIES, Pipeline, require_tools, train_small_model


def pytest_configure(config):
    config.addinivalue_line("markers", "spare(**parameters): that case runs only with GEOLOCTEST_EVERY_CASE=1")


def _is_spare(item):
    return any(mark.kwargs.items() <= item.callspec.params.items() for mark in item.iter_markers("spare"))


def pytest_collection_modifyitems(config, items):
    if os.environ.get("GEOLOCTEST_EVERY_CASE") != "1":
        config.hook.pytest_deselected(items=[item for item in items if _is_spare(item)])
        items[:] = [item for item in items if not _is_spare(item)]
    for item in items:
        if "apache_kafka" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.apache_kafka)


@pytest.fixture
def embedded_broker():
    with EmbeddedBroker() as broker:
        yield broker


@pytest.fixture(scope="session")
def apache_kafka():
    require_tools("java", "keytool", *([] if brokers.CACHE.is_dir() else ["mvn"]))
    with brokers.ApacheKafka(secured=True) as kafka:
        yield kafka


@pytest.fixture(params=["embedded_broker", pytest.param("apache_kafka", marks=pytest.mark.apache_kafka)])
def broker(request):
    """Runs the test once on each broker."""
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["at_least_once", "exactly_once"])
def delivery(request):
    return request.param


@pytest.fixture(params=LIBRARIES)
def library(request):
    return request.param


@pytest.fixture
def pipeline(broker, tmp_path):
    """A pipeline on each broker in turn."""
    yield from _pipeline(broker, tmp_path)


@pytest.fixture
def kafka_pipeline(apache_kafka, tmp_path):
    """A pipeline on Apache Kafka only."""
    yield from _pipeline(apache_kafka, tmp_path)


@pytest.fixture
def embedded_pipeline(embedded_broker, tmp_path):
    """A pipeline on the embedded broker only."""
    yield from _pipeline(embedded_broker, tmp_path)


def _pipeline(broker, folder):
    with Pipeline(broker.address, folder) as pipeline:
        yield pipeline
    for daemon in pipeline.daemons:
        print(daemon.log)  # pytest shows it if the test has failed.


@pytest.fixture(scope="session")
def model_path(tmp_path_factory):
    """A small model of the synthetic tweets, for `model.initial`."""
    return train_small_model(tmp_path_factory.mktemp("model") / "small.geoloc")
