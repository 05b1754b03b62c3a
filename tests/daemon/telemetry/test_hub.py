import pytest
from geolocd.telemetry import hub as hub_module
from geolocd.telemetry import instruments, metrics
from geolocd.telemetry.health import Health
from geolocd.telemetry.hub import Hub
from geolocd.telemetry.link import Snapshot
from msgspec.msgpack import encode

from tests.support.daemon import wait_for

WORKING = Health("working")


def report(pipe, located, lag):
    series = {metrics.TWEETS.name: {("located",): located}, metrics.CONSUMER_LAG.name: {("locator",): lag}}
    pipe.send_bytes(encode(Snapshot(WORKING, series)))


def test_workers_add_up_and_a_dead_one_keeps_its_counts_but_not_its_gauges():
    metrics.CONSUMER_LAG.clear()
    hub = Hub()
    before = hub.series()

    def totals():
        series = hub.series()
        located = series[metrics.TWEETS]["located",] - before[metrics.TWEETS]["located",]
        return located, series[metrics.CONSUMER_LAG].get(("locator",))

    with hub.add_worker("locator", 0) as first:
        with hub.add_worker("locator", 1) as second:
            report(first, 10, lag=1)
            report(second, 5, lag=2)
            wait_for(lambda: totals() == (15, 3))
            assert hub.ready()
        wait_for(lambda: totals() == (15, 1))
        assert not hub.healthy()
        with hub.add_worker("locator", 1) as restarted:
            report(restarted, 1, lag=4)
            wait_for(lambda: totals() == (16, 5))
            assert hub.ready()
    assert hub.series()[metrics.WORKER_RESTARTS]["locator",] == before[metrics.WORKER_RESTARTS]["locator",] + 1


def test_a_silent_worker_is_unhealthy(monkeypatch):
    hub = Hub()
    with hub.add_worker("retrainer"):
        assert hub.healthy()
        monkeypatch.setattr(hub_module, "SILENT_AFTER_S", -1)
        assert not hub.healthy()


@pytest.fixture
def scratch_catalogue(monkeypatch):
    monkeypatch.setattr(instruments, "declared", {})


def test_labels_are_bounded(scratch_catalogue):
    listed, unlisted = instruments.Counter("a", "", kind=("known",)), instruments.Counter("b", "", reason=None)
    for number in range(1000):
        listed.inc(kind=str(number))
        unlisted.inc(reason=str(number))
    assert listed.series() == {("known",): 0, ("other",): 1000}
    assert len(unlisted.series()) == instruments.MAX_SERIES
    assert sum(unlisted.series().values()) == 1000


def test_a_histogram_counts_at_or_under_each_bound(scratch_catalogue):
    histogram = instruments.Histogram("c", "", [1, 10])
    histogram.observe([0.5, 1, 20])
    histogram.observe(10)
    assert histogram.series() == {("1.0",): 2, ("10.0",): 3, ("+Inf",): 4, ("sum",): 31.5}
