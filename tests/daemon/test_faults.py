"""The short form of the fault test. tests/support/faults.py has the full one."""

import os

import pytest

from tests.support import faults

SEED = 1

# Python runs a `sitecustomize` on its path at start-up, so this reaches every worker and leaves the product as it is.
COMMIT_TOO_EARLY = """
from geolocd.locator.at_least_once import AtLeastOnce

def accept(self, polled, answer):
    if not polled:
        return
    batch = answer(polled)
    self._acknowledged.update(batch.next_offsets)
    self._source.member.commit(self._source.commits_for(batch.next_offsets), lambda error: None)
    self.outbox.put(batch)

AtLeastOnce.accept = accept
"""


@pytest.mark.parametrize("delivery", faults.MODES)
def test_no_fault_loses_an_answer(apache_kafka, kafka_pipeline, model_path, delivery, library):
    outcome = faults.run(apache_kafka, kafka_pipeline.use(library), model_path, delivery, faults.SHORT, SEED)
    outcome.check(delivery)
    assert outcome.models >= 1


def test_the_fault_test_fails_if_offsets_are_committed_before_the_output_is_acknowledged(
    apache_kafka, kafka_pipeline, model_path, tmp_path
):
    (tmp_path / "sitecustomize.py").write_text(COMMIT_TOO_EARLY)
    broken = {"PYTHONPATH": os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])}
    plan = faults.SHORT._replace(faults={"kill_daemon_while_writes_are_refused": 1})
    outcome = faults.run(apache_kafka, kafka_pipeline, model_path, "at_least_once", plan, SEED, broken)
    with pytest.raises(AssertionError, match="have no answer"):
        outcome.check("at_least_once")
