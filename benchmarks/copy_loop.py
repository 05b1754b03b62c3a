"""The limit: reads each tweet and writes 600 bytes, with nothing between. Takes the broker and the two topics."""

import sys

from kafka import KafkaConsumer, KafkaProducer

address, source, target = sys.argv[1:]
consumer = KafkaConsumer(
    source, bootstrap_servers=address, group_id=source, auto_offset_reset="earliest", max_poll_records=2000
)
producer = KafkaProducer(bootstrap_servers=address, linger_ms=20, batch_size=262144)
record = bytes(600)
while True:
    for messages in consumer.poll(500).values():
        for message in messages:
            producer.send(target, record, message.key)
