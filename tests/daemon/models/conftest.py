import pytest
from geolocd.models.log import ModelLog

from geoloc.models.training import train
from tests.support.rolling import at
from tests.support.synthetic import synthetic_posts


@pytest.fixture
def models(pipeline):
    """The models topic, on each broker in turn."""
    pipeline.create_topics()
    with ModelLog(pipeline.settings) as models:
        yield models


@pytest.fixture(scope="session")
def trained():
    """Three small models, of successive windows."""
    return [train(synthetic_posts(180, seed=start, start_ms=at(start)), "gmm-err-sae4") for start in (0, 10, 20)]
