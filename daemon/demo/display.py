"""What `geoloc demo` shows: where things are, a few of the located tweets, and each roll of the model."""

import time

import click

from geoloc.posts.post import Post
from geoloc.records.record import Record

from ..kafka.subscription import follow_output
from ..kafka.topics import ensure_topics
from ..telemetry.logs import printable
from ..terminal.progress import remark
from ..terminal.record_table import RecordTable
from .daemon import DemoDaemon
from .stream import WINDOW_MINUTES, Stream

_ROW_EVERY_S = 0.7
_REASSURE_EVERY_S = 10


def introduce(daemon: DemoDaemon, note: str) -> None:
    if note:
        remark(note)
    remark(
        f"Models roll every {WINDOW_MINUTES} minutes of tweet time. Ctrl-C stops the demo, and nothing is kept.\n\n"
        f"  Live page   {daemon.url}/\n"
        f"  Metrics     {daemon.url}/metrics\n"
        f"  Kafka       {daemon.settings.kafka.bootstrap_servers[0]}\n"
        f"  Subscribe   geoloc tail --config {daemon.config_file}\n\n"
        "Starting. The first run compiles the numerical code, which can take most of a minute; later ones take seconds."
    )


def narrate(daemon: DemoDaemon, stream: Stream) -> None:
    """Until Ctrl-C. The rows come from the output topic, as any subscriber's would."""
    ensure_topics(daemon.settings)
    stream.start()
    table, model = RecordTable({}, "profile location | text"), None
    started_at = shown_at = time.monotonic()
    for messages in follow_output(daemon.settings, True, remark):
        for line in daemon.news():
            _announce(line)
        while stream.remarks:
            _announce(stream.remarks.pop(0))
        if stream.error:
            raise stream.error
        now = time.monotonic()
        if messages:
            stream.answered.set()
            # The newest: just after a roll, another partition's records may still be the old model's.
            message = max(messages, key=lambda each: each.timestamp_ms)
            record = Record.decode(message.value or b"")
            if record.model != model:
                _announce(
                    f"Model roll: {model} -> {record.model}" if model else f"Locating with the model {record.model}"
                )
                _announce(f"Some of its answers follow. Live page: {daemon.url}/  Metrics: {daemon.url}/metrics")
                click.secho(table.header(), bold=True)
                model, shown_at = record.model, 0.0
            if now - shown_at >= _ROW_EVERY_S:
                post, shown_at = stream.posts.get(message.key or b""), now
                click.echo(table.row(record, [], _words(post) if post else record.id))
        elif model is None and now - shown_at >= _REASSURE_EVERY_S:
            shown_at = now
            remark(f"Compiling, and training the first model: {now - started_at:.0f} s so far.")


def _words(post: Post) -> str:
    return " ".join(f"{post.location or '-'} | {post.text}".split())


def _announce(text: str) -> None:
    click.secho(f"» {printable(text)}", fg="cyan", err=True)
