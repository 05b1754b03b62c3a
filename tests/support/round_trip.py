"""One message there and back, through the daemon's own clients."""

from geolocd.kafka.clients import open_consumer, open_producer
from geolocd.kafka.messages import Outgoing

from .daemon import wait_for


def round_trip(settings, library, value):
    topic = settings.topics.output
    with open_producer(settings, library) as producer, open_consumer(settings, topic, library) as consumer:
        consumer.seek(0, consumer.topic.ends([0])[0])
        assert not producer.send([Outgoing(topic, None, value)], partition=0).failures()
        return wait_for(lambda: consumer.poll(0.5), "the message")[0][0].value
