"""`geoloc broker`"""

import signal

import click

from geoloc.errors import GeolocError


@click.command("broker")
@click.option("--port", type=click.IntRange(0, 65535), default=9092, show_default=True, help="0 takes a free port.")
def command(port: int) -> None:
    """Run the embedded Kafka-compatible broker on loopback, until Ctrl-C.

    It prints its address once it listens. It is for trying things out: topics are kept in memory only.
    """
    from ..demo.broker import EmbeddedBroker

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with EmbeddedBroker(port) as broker:
            click.echo(broker.address)
            click.echo("The broker is listening. Ctrl-C stops it, and drops its topics.", err=True)
            status = broker.process.wait()
    except KeyboardInterrupt:
        return
    raise GeolocError(f"The broker ended with status {status}. Check the free memory, and start it again.")
