"""`geoloc demo`"""

import signal
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import click

from .flags.collecting import filter_flags, with_filter
from .flags.inputs import Inputs, input_files

_SYNTHETIC_NOTE = "These tweets are synthetic, and say nothing of accuracy on real ones."
_SYNTHETIC_RATE = 50.0
_FILE_RATE = 250.0


@click.command("demo")
@input_files(required=False)
@click.option(
    "--port", type=click.IntRange(0, 65535), help="The broker's port; 0 takes a free one.  [default: 9092, if free]"
)
@click.option(
    "--rate",
    type=click.FloatRange(min=1),
    metavar="N",
    help=f"Tweets a second.  [default: {_SYNTHETIC_RATE:.0f} synthetic, or {_FILE_RATE:.0f} from files]",
)
@click.option("--bluesky", is_flag=True, help="Take Bluesky's live posts, as `geoloc collect bluesky` does.")
@filter_flags
def command(
    inputs: Inputs,
    port: int | None,
    rate: float | None,
    bluesky: bool,
    keywords: tuple[str, ...],
    languages: tuple[str, ...],
) -> None:
    """Run the embedded broker, the daemon and a stream of tweets on loopback, until Ctrl-C.

    The tweets are synthetic unless you give files, which are replayed as by `geoloc run --replay`. Models roll every
    30 minutes of tweet time. Nothing is kept.
    Variables such as GEOLOC_OUTPUT__FORMAT=json change its settings, except those of Kafka and the state folder.
    """
    from ..demo.bluesky import bluesky_messages
    from ..demo.broker import EmbeddedBroker
    from ..demo.daemon import DemoDaemon, usual_or_free_port
    from ..demo.display import introduce, narrate
    from ..demo.stream import Stream, synthetic_messages
    from ..terminal.progress import remark

    if (bluesky and inputs.paths) or ((keywords or languages) and not bluesky):
        raise click.UsageError("--bluesky takes no FILE, and --keyword and --language go with it alone")
    synthetic = not (inputs.paths or bluesky)
    note = _SYNTHETIC_NOTE if synthetic else ""
    messages = synthetic_messages() if synthetic else _file_messages(inputs)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with (
        suppress(KeyboardInterrupt),
        tempfile.TemporaryDirectory(prefix="geoloc-demo-", ignore_cleanup_errors=True) as folder,
        EmbeddedBroker(usual_or_free_port(9092) if port is None else port) as broker,
        DemoDaemon(broker.address, Path(folder), note, replay=bool(inputs.paths)) as daemon,
    ):
        if bluesky:
            messages = bluesky_messages(with_filter(daemon.settings, keywords, languages).collect, remark)
        introduce(daemon, note)
        narrate(daemon, Stream(daemon.settings, messages, rate or (_SYNTHETIC_RATE if synthetic else _FILE_RATE)))


def _file_messages(inputs: Inputs) -> Iterator[bytes]:
    with inputs.reader("Publishing", show_bar=False) as reader:  # A bar would be drawn across the table.
        yield from (value for value, _ in reader.messages(inputs.paths))
