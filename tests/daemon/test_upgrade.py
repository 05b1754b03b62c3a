"""A daemon carries on in mid-window from the models topic and the state folder of the first release.

That release made the samples, from one partition that held `minutes(0, 23)[:900]` and a notice that deletes the tweet
`[1000]`. It went on to train the second window on 571 tweets, and to compare that model on 26 users.
"""

import base64
import gzip
import json
from pathlib import Path

from geolocd.models.log import ModelLog

from tests.support.daemon import wait_for
from tests.support.rolling import SCHEDULE, minutes, scheduled

SAMPLES = Path(__file__).parent / "samples"
RELEASED_MODEL = "20240101T0000Z-acc99f"


def sample(name):
    return gzip.decompress((SAMPLES / name).read_bytes())


def test_a_daemon_carries_on_in_mid_window(embedded_pipeline):
    pipeline = embedded_pipeline.configure(
        topics={"input": "tweets", "partitions": 1}, schedule=SCHEDULE | {"min_tweets": 550}
    )
    pipeline.settings.state_dir.mkdir()
    (pipeline.settings.state_dir / "store.sqlite").write_bytes(sample("mid-window-v1.sqlite.gz"))
    later = minutes(0, 23)[900:]
    pipeline.produce([b"\n"] * 901 + later[:100])  # What came before is in the store alone.
    with ModelLog(pipeline.settings) as models:
        for key, value in json.loads(sample("mid-window-v1.topic.json.gz")).items():
            models.write(key, base64.b64decode(value))
        daemon = pipeline.start()
        assert {record["model"] for record in pipeline.records(100)} == {RELEASED_MODEL}

        pipeline.produce(later[100:])
        wait_for(lambda: daemon.metric("geoloc_test_tweets") == 599, "the released model to be scored")
        released, second = scheduled(catalog := models.sync())
    assert (second.tweets, second.comparison.users, second.comparison.against) == (571, 26, released.model_id)
    assert catalog.status(second) == "current"
    wait_for(lambda: daemon.metric("geoloc_model_info", model=second.model_id), "the swap")
    assert "rebuilt" not in daemon.log
