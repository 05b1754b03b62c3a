"""Puts models on the topic as the retrainer would."""

from geolocd.models import choosing
from geolocd.models.description import describe
from geolocd.models.topic import encode

from geoloc.models import model_file
from tests.support.daemon import wait_for


def put(models, model, data=None, **more):
    """List a model as scheduled. `data` stands in for its file."""
    description = describe(model) | {"kind": "scheduled"} | more
    return choosing.publish(models, data or model_file.to_bytes(model), model.window_ms[1], **description)


def lose_topic(pipeline):
    """Delete the models topic, and create it again."""
    with pipeline.admin() as admin:
        admin.delete_topics([topic := pipeline.settings.topics.models])
        wait_for(lambda: topic not in admin.list_topics(), "the topic to go")
    pipeline.create_topics()


def make_current(models, listing):
    promotion = choosing.promotion_on_schedule(listing, models.sync().current)
    models.write(promotion.key, encode(promotion))
    models.sync()
    return listing
