from contextlib import ExitStack, closing

import pytest
from geolocd.retrainer.worker import Worker

from tests.support.rolling import SCHEDULE, Retrainer


@pytest.fixture(scope="session")
def worker():
    """One training process for all tests, since starting it takes longer than they do."""
    with closing(Worker()) as worker:
        yield worker


@pytest.fixture
def retrainer_on(worker):
    """Makes a retrainer for a pipeline, with ten-minute windows unless the arguments change the schedule."""
    with ExitStack() as stack:

        def make(pipeline, name="state", **schedule):
            pipeline.configure(schedule=SCHEDULE | schedule)
            return stack.enter_context(closing(Retrainer(pipeline, worker, name)))

        yield make


@pytest.fixture
def retrainer(embedded_pipeline, retrainer_on):
    return retrainer_on(embedded_pipeline)
