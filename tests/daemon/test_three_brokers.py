"""One test, so that the cluster is started once. tests/support/faults.py has the full form."""

import pytest
from geolocd.check.cluster import check_cluster

from tests.support import brokers, faults
from tests.support.cluster import Cluster
from tests.support.daemon import Pipeline, require_tools

pytestmark = pytest.mark.apache_kafka


@pytest.mark.spare(library="librdkafka")
@pytest.mark.spare(delivery="at_least_once")
def test_check_warns_of_single_replicas_and_three_survive_their_brokers(model_path, tmp_path, library, delivery):
    require_tools("java", *([] if brokers.CACHE.is_dir() else ["mvn"]))
    with Cluster() as cluster:

        def warned(pipeline):
            return [
                each.subject for each in check_cluster(pipeline.settings) if "1 replica on a cluster of 3" in each.text
            ]

        with Pipeline(cluster.addresses[0], tmp_path) as pipeline:
            every_topic = [f"topics.{role}" for role in ("input", "output", "dead_letter", "models")]
            assert warned(pipeline) == every_topic
            assert warned(pipeline.configure(topics={"replication_factor": 3})) == []
            pipeline.configure(topics={"replication_factor": None}).create_topics()
            cluster.wait_until_in_sync()
            assert warned(pipeline) == every_topic

        with Pipeline(cluster.addresses[0], tmp_path).use(library) as pipeline:
            faults.run(cluster, pipeline, model_path, delivery, faults.SHORT_ON_CLUSTER, seed=1).check(delivery)
