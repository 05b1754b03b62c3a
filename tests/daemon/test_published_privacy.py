"""What a running daemon gives away, on its output topic, its page and metrics, and in its log at its most talkative."""

import json
import math
from contextlib import ExitStack

import numpy as np
import pytest
from geolocd.demo.broker import EmbeddedBroker
from geolocd.demo.synthetic import synthetic_tweets

from geoloc.density.geodesy import KM_PER_DEGREE, distance_km
from tests.support.daemon import Pipeline, decode, wait_for
from tests.support.record_schema import validate_record

FLOORS_KM = (0, 100)
NAME, SCREEN_NAME, LAST_WORDS = "Quentin Zabriskie", "qzabriskie", "said nobody in particular"


def personal_tweets(count):
    for tweet in synthetic_tweets(count, seed=1):
        user = tweet["user"] | {"name": NAME, "screen_name": SCREEN_NAME}
        yield tweet | {"text": f"{tweet['text']} {LAST_WORDS}", "user": user}


SENT = list(personal_tweets(600))


@pytest.fixture(scope="module")
def pipelines(tmp_path_factory):
    """By their floors. Both start at once, since most of a start is waiting."""
    with EmbeddedBroker() as broker, ExitStack() as stack:
        new = (stack.enter_context(Pipeline(broker.address, tmp_path_factory.mktemp("floor"))) for _ in FLOORS_KM)
        yield {floor_km: start(pipeline, floor_km) for floor_km, pipeline in zip(FLOORS_KM, new, strict=True)}


def start(pipeline, floor_km):
    """Its models are trained on these very tweets, so they know every word."""
    windows = {"training": "5m", "test": "5m", "stride": "5m", "min_tweets": 200, "idle_timeout": "1s"}
    pipeline.configure(output={"precision_floor_km": floor_km}, schedule=windows, log={"level": "debug"})
    faulty = [json.dumps(SENT[0]).encode()[:-1], SENT[1] | {"user": NAME}, {"who": NAME, "wrote": SENT[2]["text"]}]
    faulty.append(SENT[3] | {"created_at": SENT[3]["text"], "timestamp_ms": NAME, "coordinates": NAME})
    pipeline.produce([*faulty, *SENT])
    pipeline.start()
    return pipeline


def all_that_is_let_out(pipeline):
    (daemon,) = pipeline.daemons
    records = [decode(message.value) for message in pipeline.messages("output", len(SENT))]
    wait_for(lambda: json.loads(daemon.get("/page/state")[1] or "{}").get("estimates"), "estimates on the page")
    trial = wait_for(lambda: (reply := daemon.get("/page/try?location=Brooklyn"))[0] == 200 and reply[1], "a trial")
    headers = [letter.headers for letter in pipeline.messages("dead_letter", 2)]
    page, metrics = daemon.get("/page/state")[1], daemon.get("/metrics")[1]
    assert daemon.stop() == 0
    return [*records, json.loads(trial) | {"id": "trial"}], page, f"{headers}{metrics}{daemon.log}"


@pytest.mark.parametrize("floor_km", FLOORS_KM)
def test_no_name_no_whole_text_and_nothing_finer_than_the_floor(pipelines, floor_km):
    records, page, other_output = all_that_is_let_out(pipelines[floor_km])
    for record in records[::25]:
        validate_record(record)
    assert "Promoted the model" in other_output
    everything = f"{json.dumps(records, ensure_ascii=False)}{page}{other_output}".lower()
    for secret in ["quentin", "zabriskie", LAST_WORDS, *(tweet["user"]["id_str"] for tweet in SENT)]:
        assert secret not in everything
    assert not [tweet for tweet in SENT if tweet["id_str"] in page]

    # Without a floor, each of these measures must find something finer: that shows that it can.
    shown = [*records, *json.loads(page)["estimates"]]
    densities = [record["density"] for record in records if record["density"]]
    geotags = [record["geotag"] for record in records if record["geotag"]]
    positions = [(each["lon"], each["lat"]) for each in [*geotags, *(each["point"] for each in shown)] if each]
    coarse = {
        "words": not any(item["ngram"] for each in shown for item in each["evidence"]),
        "positions": least_spacing_km([*positions, *(mean for each in densities for mean in each["means"])]) > 99,
        "geotag radii": min(geotag["radius_km"] for geotag in geotags) >= 100,
        "components": min(map(least_deviation_km, densities)) > 99,
        "areas": min(region["area_km2"] for each in shown for region in each["regions"]) > math.pi * 100**2,
    }
    assert coarse == dict.fromkeys(coarse, floor_km > 0)


def least_spacing_km(positions):
    """Between positions that differ by more than rounding."""
    distinct = np.unique(np.array(positions), axis=0)[:1500]
    first, second = np.triu_indices(len(distinct), 1)
    distances_km = distance_km(distinct[first], distinct[second])
    return distances_km[distances_km > 0.02].min()


def least_deviation_km(density):
    variances = []
    for (_, lat), (var_lon, covariance, var_lat) in zip(density["means"], density["covariances"], strict=True):
        shrink = math.cos(math.radians(lat))
        variances += [*np.linalg.eigvalsh([[var_lon * shrink**2, covariance * shrink], [covariance * shrink, var_lat]])]
    return math.sqrt(min(variances)) * KM_PER_DEGREE
