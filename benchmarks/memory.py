"""A locator's memory over a million tweets and 20 model swaps, and that of `geoloc locate` on a long file."""

import random
import subprocess
from collections.abc import Iterator
from pathlib import Path

import msgspec
import psutil

from tests.support.daemon import GEOLOC, wait_for

from .streams import daemon
from .swapping import swapper
from .workbench import Workbench

SWAPS = 20
TWEETS_PER_SWAP = 50_000


def run(bench: Workbench) -> Iterator[str]:
    with daemon(bench, "gmm-gate") as stream, swapper(bench, stream, "gmm-gate") as swap:
        running, sizes_mb = stream.pipeline.daemons[0], []
        locator = psutil.Process(running.worker_pid("locator-0"))
        for turn in range(SWAPS):
            model_id = swap()
            stream.feed(remixed_tweets(bench, turn))
            stream.wait_until_answered()
            wait_for(lambda name=model_id: name in running.get("/metrics")[1], "the swap")
            sizes_mb.append(locator.memory_info().rss / 1e6)
        quarters = ", ".join(f"{max(sizes_mb[at : at + 5]):.0f}" for at in range(0, SWAPS, 5))
        yield f"a locator, by quarter of the run: {quarters} MB; at its peak {peak_mb(locator.pid):.0f} MB"
    for turns in 1, 6:
        command = [*GEOLOC, "locate", "--model", str(bench.model_file("gmm-gate")), "-"]
        with psutil.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            process.stdin.writelines(value + b"\n" for turn in range(turns) for _, value in remixed_tweets(bench, turn))
            largest_mb = max(peak_mb(each.pid) for each in (process, *process.children()))
        yield f"locate on {turns * TWEETS_PER_SWAP:,} tweets: its largest process peaks at {largest_mb:.0f} MB"


def remixed_tweets(bench: Workbench, turn: int) -> Iterator[tuple[bytes, bytes]]:
    """Real tweets made distinct, with new ids, new users, another tweet's text and a word never seen before."""
    lines, chance = list(bench.tweets.values()), random.Random(turn)
    for number in range(turn * TWEETS_PER_SWAP + 1, (turn + 1) * TWEETS_PER_SWAP + 1):
        tweet, other = (msgspec.json.decode(chance.choice(lines)) for _ in range(2))
        tweet |= {"id": number, "id_str": str(number), "text": f"{other['text']} {chance.randbytes(6).hex()}"}
        tweet["user"] |= {"id": number, "id_str": str(number)}
        tweet.pop("extended_tweet", None)
        yield str(number).encode(), msgspec.json.encode(tweet)


def peak_mb(pid: int | str) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
