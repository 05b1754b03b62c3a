"""The limit: reads each tweet and writes 600 bytes, with nothing between.

Takes the library, the broker and the two topics.
"""

import sys

RECORD = bytes(600)


def copy_with_kafka_python(address: str, source: str, target: str) -> None:
    from kafka import KafkaConsumer, KafkaProducer

    consumer = KafkaConsumer(
        source, bootstrap_servers=address, group_id=source, auto_offset_reset="earliest", max_poll_records=2000
    )
    producer = KafkaProducer(bootstrap_servers=address, linger_ms=20, batch_size=262144)
    while True:
        for messages in consumer.poll(500).values():
            for message in messages:
                producer.send(target, RECORD, message.key)


def copy_with_librdkafka(address: str, source: str, target: str) -> None:
    from confluent_kafka import Consumer, Producer

    reading = {"group.id": source, "auto.offset.reset": "earliest", "fetch.queue.backoff.ms": 10}
    consumer = Consumer({"bootstrap.servers": address} | reading)
    consumer.subscribe([source])
    producer = Producer({"bootstrap.servers": address, "linger.ms": 20, "batch.size": 262144})
    while True:
        for message in consumer.consume(2000, 0.1):
            producer.produce(target, RECORD, message.key())
        producer.poll(0)


if __name__ == "__main__":
    {"kafka-python": copy_with_kafka_python, "librdkafka": copy_with_librdkafka}[sys.argv[1]](*sys.argv[2:])
