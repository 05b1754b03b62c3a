"""Three brokers of Apache Kafka on loopback, each of them also a controller."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

from kafka import KafkaAdminClient
from kafka.errors import KafkaError

from tests.support.ports import free_port

from .brokers import ApacheKafka
from .daemon import wait_for

REPLICAS = 3
GROUPS_TOPIC, TRANSACTIONS_TOPIC = "__consumer_offsets", "__transaction_state"  # Their leaders coordinate.
_PROPERTIES = {
    "offsets.topic.replication.factor": REPLICAS,
    "transaction.state.log.replication.factor": REPLICAS,
    "transaction.state.log.min.isr": 2,
    "min.insync.replicas": 2,
    "replica.lag.time.max.ms": 5000,
}


class Cluster(ExitStack):
    def __enter__(self):
        voters = {node: f"127.0.0.1:{free_port()}" for node in range(1, REPLICAS + 1)}
        self.brokers = {node: ApacheKafka(node=node, voters=voters, properties=_PROPERTIES) for node in voters}
        self.addresses = [broker.address for broker in self.brokers.values()]
        try:
            with ThreadPoolExecutor() as pool:
                list(pool.map(ApacheKafka.format, map(self.push, self.brokers.values())))
            for broker in self.brokers.values():  # None is ready until most are running.
                broker.launch()
            for broker in self.brokers.values():
                broker.wait_until_ready()
        except BaseException:
            self.close()
            raise
        return self

    def leader(self, topic, partition=0):
        partitions = wait_for(lambda: self._partitions([topic]), f"the topic {topic}")
        return self.brokers[next(each["leader_id"] for each in partitions if each["partition_index"] == partition)]

    def wait_until_in_sync(self):
        """Until then, the loss of one more broker could stop a partition for want of replicas."""

        def in_sync():
            partitions = self._partitions(None)
            return partitions and all(len(each["isr_nodes"]) == len(each["replica_nodes"]) for each in partitions)

        wait_for(in_sync, "every replica to catch up")

    def _partitions(self, topics):
        with suppress(KafkaError), KafkaAdminClient(bootstrap_servers=self.addresses) as admin:
            return [each for topic in admin.describe_topics(topics) for each in topic["partitions"]]
        return []
