"""The `geoloc` command. Each subcommand is the `command` of one module here, imported only when it runs."""

import os
import sys
from importlib import import_module

import click

from geoloc.errors import GeolocError, InputError

_SUMMARIES = {
    "demo": "Run a broker, the daemon and a stream of tweets, all in one.",
    "samples": "Write the sample files that the manual's examples use.",
    "run": "Run the daemon.",
    "check": "Try the settings, brokers, topics and input, and say what to mend.",
    "broker": "Run the embedded broker alone, on loopback.",
    "feed": "Publish tweets from files to the input topic.",
    "collect": "Publish Bluesky's live posts to the input topic.",
    "tail": "Print located records as they are published.",
    "models": "List, show, pin, unpin and publish the daemon's models.",
    "dead-letters": "List unreadable messages, or replay them.",
    "train": "Train one model from files.",
    "locate": "Locate the tweets in files.",
    "count": "Count posts by place and period, and flag surges.",
    "explain": "Show one message's evidence, and draw its density.",
    "probability": "Give the probability that each record came from a region.",
    "evaluate": "Score a model on geotagged tweets.",
    "experiment": "Run the paper's schedule, or a family of them, over files.",
    "signals": "Show which n-grams and fields carry the best and worst estimates.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_SUMMARIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _SUMMARIES:
            return None
        return import_module(f".{cmd_name.replace('-', '_')}", __name__).command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_SUMMARIES.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="geolocd")
def _geoloc() -> None:
    """Estimate where tweets came from, as probability densities over the globe."""


def main() -> None:
    """Run a subcommand, and turn a user's mistake into one line and an exit status."""
    # Our matrices are small, and we spread the work ourselves: idle BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        status = _run()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = 2
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "geoloc"
        status = _fail(f"{error.format_message().rstrip('.')}. See `{command} --help`.", 2)
    except click.ClickException as error:
        status = _fail(error.format_message(), error.exit_code)
    except GeolocError as error:
        status = _fail(str(error), 2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        status = 130
    except BrokenPipeError:
        # The reader has all that it wants. Keep Python's last flush from complaining.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 0
    except OSError as error:
        status = _fail(f"{error}. Check the path, its permissions and the free space.", 1)
    sys.exit(status)


def _run() -> int:
    try:
        with _geoloc.make_context("geoloc", sys.argv[1:]) as context:
            _geoloc.invoke(context)
    except click.exceptions.Exit as done:
        return done.exit_code
    sys.stdout.flush()
    return 0


def _fail(message: str, status: int) -> int:
    print("geoloc:", " ".join(message.split()), file=sys.stderr)
    return status
