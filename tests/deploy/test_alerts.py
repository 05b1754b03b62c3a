import re
import subprocess

import pytest
import yaml
from geolocd.demo.broker import EmbeddedBroker
from geolocd.demo.synthetic import synthetic_tweets
from geolocd.telemetry.metrics import CATALOGUE

import geoloc
from tests.support.daemon import Pipeline, require_tools, wait_for
from tests.support.prometheus import DEPLOY, Prometheus, panel_queries
from tests.support.synthetic import synthetic_posts

FOLDER = DEPLOY / "prometheus"
RULES = [rule for group in yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"] for rule in group["rules"]]


@pytest.mark.parametrize("arguments", ["check config prometheus.yml", "test rules alerts_test.yml"])
def test_promtool_passes(arguments):
    require_tools("promtool")
    assert subprocess.run(["promtool", *arguments.split()], cwd=FOLDER).returncode == 0


def test_each_alert_has_a_remedy_and_a_unit_test():
    cases = (FOLDER / "alerts_test.yml").read_text()
    for rule in RULES:
        assert rule["annotations"]["remedy"]
        assert f'alertname="{rule["alert"]}"' in cases


def test_alerts_and_panels_use_only_metrics_and_label_values_of_the_catalogue():
    for query in [rule["expr"] for rule in RULES] + [query for _, query in panel_queries()]:
        for name, selector in re.findall(r"(geoloc_\w+)(\{.*?\})?", query):
            metric = CATALOGUE[re.sub(r"_(bucket|count|sum)$", "", name)]
            for label, value in re.findall(r'(\w+)="(.*?)"', selector):
                assert label == "job" or value in metric.labels[label], query


def test_wrong_geotags_and_a_stopped_broker_each_fire_their_alert(tmp_path):
    honest = synthetic_tweets(seed=1)
    lying = (
        tweet | {key: other[key] for key in ("coordinates", "place")}
        for tweet, other in zip(synthetic_tweets(seed=2), synthetic_tweets(seed=3), strict=True)
    )
    # On a few hundred tweets the paper's estimator is so overconfident that honest ones would fire the alert.
    geoloc.save(geoloc.train(synthetic_posts(6000), "gmm-err-sae4"), tmp_path / "model.geoloc")
    with EmbeddedBroker() as broker, Pipeline(broker.address, tmp_path) as pipeline:
        pipeline.configure(model={"initial": tmp_path / "model.geoloc"})
        daemon = pipeline.start("--role", "locator")

        def feed_until(stream, condition, what):
            wait_for(lambda: pipeline.produce([next(stream) for _ in range(30)], partition=0) and condition(), what)

        def scored():
            return sum(value for _, value in prometheus.query("increase(geoloc_live_error_meters_count[10m])"))

        with Prometheus(daemon.url, tmp_path) as prometheus:
            wait_for(lambda: prometheus.query("geoloc_ready == 1"), "the first scrape")
            feed_until(honest, lambda: scored() > 250, "enough scored tweets for the alert to judge")
            assert not prometheus.firing() & {"GeolocCoverageLow", "GeolocBrokerUnreachable"}
            feed_until(lying, lambda: "GeolocCoverageLow" in prometheus.firing(), "the coverage alert")
            broker.process.kill()
            wait_for(lambda: "GeolocBrokerUnreachable" in prometheus.firing(), "the broker alert")
