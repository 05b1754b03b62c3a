"""The models topic is deleted and created again."""

import time
from contextlib import closing

from geolocd.models import choosing
from geolocd.models.follower import ModelFollower
from geolocd.models.log import ModelLog

from tests.support.daemon import wait_for
from tests.support.model_topic import lose_topic, make_current, put
from tests.support.rolling import gauge


def test_a_locator_keeps_its_model_until_a_scheduled_one_and_a_pin_until_an_operator_acts(
    kafka_pipeline, trained, model_path, caplog
):
    def serves_for_a_while(model):
        time.sleep(1.5)  # It looks twice a second.
        return follower.current().id == model.id and gauge("geoloc_models_topic_lost") == 1

    pipeline = kafka_pipeline.configure(model={"initial": model_path})
    pipeline.create_topics()
    first, early, second = trained
    with ModelLog(pipeline.settings) as models, closing(ModelFollower(pipeline.settings)) as follower:
        make_current(models, put(models, first))
        follower.start()
        wait_for(lambda: (model := follower.current()) and model.id == first.id)

        lose_topic(pipeline)
        wait_for(lambda: "stays in use until a scheduled model" in caplog.text, "the loss to be logged")
        models.sync()
        make_current(models, put(models, early, kind="early"))
        assert serves_for_a_while(first)
        choosing.pin(models, make_current(models, put(models, second)))
        wait_for(lambda: follower.current().id == second.id and gauge("geoloc_model_pinned") == 1)
        assert gauge("geoloc_models_topic_lost") == 0

        lose_topic(pipeline)
        wait_for(lambda: "stays in use until you pin, unpin or promote" in caplog.text, "the loss to be logged")
        models.sync()
        make_current(models, put(models, first))
        assert serves_for_a_while(second)
        assert pipeline.command("models", "unpin").returncode == 0
        wait_for(lambda: follower.current().id == first.id and gauge("geoloc_model_pinned") == 0)
