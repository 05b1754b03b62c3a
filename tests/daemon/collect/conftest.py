import pytest

from tests.support.bluesky import Bluesky


@pytest.fixture
def bluesky():
    with Bluesky() as services:
        yield services
