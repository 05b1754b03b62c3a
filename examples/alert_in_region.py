"""Subscribe to located tweets, and print a line for each that probably came from a region.

python examples/alert_in_region.py region.geojson --brokers 127.0.0.1:9092
"""

import argparse

from kafka import KafkaConsumer

import geoloc

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("region", help="a GeoJSON file")
parser.add_argument("--brokers", default="127.0.0.1:9092")
parser.add_argument("--topic", default="located-tweets")
parser.add_argument("--min-probability", type=float, default=0.8)
parser.add_argument("--idle-seconds", type=float, default=float("inf"), help="stop once the topic is quiet this long")
arguments = parser.parse_args()

region = geoloc.Region.from_file(arguments.region)
consumer = KafkaConsumer(
    arguments.topic,
    bootstrap_servers=arguments.brokers,
    auto_offset_reset="earliest",
    isolation_level="read_committed",  # Under exactly_once, this hides the answers that were taken back.
    consumer_timeout_ms=arguments.idle_seconds * 1000,
)
for message in consumer:
    record = geoloc.Record.decode(message.value)
    if record.status == "located" and (probability := record.probability(region)) >= arguments.min_probability:
        print(f"{record.created_at} tweet {record.id} is inside with probability {probability:.2f}", flush=True)
consumer.close()
