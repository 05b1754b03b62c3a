import random

import pytest
from geolocd.kafka.errors import BrokerError
from geolocd.models.log import ModelLog
from geolocd.models.topic import Choice


def test_a_model_larger_than_a_message_travels_in_chunks(models, pipeline):
    data = random.Random(1).randbytes(2_500_000)
    blob = models.upload(data)
    with ModelLog(pipeline.settings) as reader:
        reader.sync()
        assert (blob.chunks, reader.download(Choice("large", blob))) == (5, data)


def test_chunks_shrink_to_fit_a_topic_with_a_low_limit(kafka_pipeline):
    kafka_pipeline.configure_topic("models", {"max.message.bytes": "100000"})
    data = random.Random(1).randbytes(600_000)
    with ModelLog(kafka_pipeline.settings) as models:
        blob = models.upload(data)
        models.sync()
        assert blob.chunks > 6
        assert models.download(Choice("large", blob)) == data


def test_a_missing_topic_is_named(kafka_pipeline):
    with ModelLog(kafka_pipeline.settings) as models, pytest.raises(BrokerError, match=r"Check topics\.models"):
        models.require_topic()
