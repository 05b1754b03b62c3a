import json
import re
import shlex
import signal
from pathlib import Path

from geoloc.posts.post import Post
from tests.support import wire
from tests.support.daemon import Daemon, wait_for

README = Path(__file__).parents[3] / "README.md"


def start(pipeline, bluesky):
    pipeline.configure(collect=bluesky.settings)
    log_file = pipeline.folder / f"collector-{len(pipeline.daemons)}.log"
    pipeline.daemons.append(Daemon(["collect", "bluesky", "--config", pipeline.config_file], log_file, {}))
    return pipeline.daemons[-1]


def ids_of(messages):
    return [item.id for message in messages if isinstance(item := wire.read_one(message.value), Post)]


def test_no_post_is_missing_after_drops_refusals_broken_frames_and_kills(embedded_pipeline, bluesky):
    pipeline, ids = embedded_pipeline, []
    bluesky.mischief = lambda connection, frame: ("drop", "cut", "junk")[connection % 3] if frame == 70 else None
    for _ in range(2):
        bluesky.refusals, bluesky.profile_refusals = 1, 2
        ids += [bluesky.post(number % 60) for number in range(200)]
        collector = start(pipeline, bluesky)
        wait_for(lambda started=collector: started.metric("geoloc_collect_published_total") > 0, "some posts")
        # New authors, whose posts are still waiting for their profiles at the kill.
        bluesky.profile_refusals, before = 1000, collector.metric("geoloc_collect_events_total", outcome="post")
        ids += [bluesky.post(f"new{len(ids)}-{number}") for number in range(100)]
        wait_for(lambda c=collector, n=before: c.metric("geoloc_collect_events_total", outcome="post") > n, "more")
        collector.kill()
    bluesky.profile_refusals = 0
    collector = start(pipeline, bluesky)
    pipeline.messages("input", until=lambda messages: set(ids_of(messages)) == set(ids))
    collector.wait_until_ready()
    assert collector.get("/healthz")[0] == 200
    assert "geoloc_tweets_total" not in collector.get("/metrics")[1]
    assert collector.stop() == 0

    # After a clean stop, nothing comes twice.
    published = len(pipeline.messages("input"))
    last = bluesky.post("last")
    start(pipeline, bluesky)
    assert len(pipeline.messages("input", until=lambda messages: last in ids_of(messages))) == published + 1


def test_the_cursor_waits_for_kafka(embedded_pipeline, embedded_broker, bluesky):
    pipeline = embedded_pipeline
    first = bluesky.post("a")
    collector = start(pipeline, bluesky)
    wait_for(lambda: collector.metric("geoloc_collect_published_total") == 1, "the first post")
    embedded_broker.process.send_signal(signal.SIGSTOP)
    try:
        later = [bluesky.post("a") for _ in range(9)]
        wait_for(lambda: collector.metric("geoloc_collect_profiles_total") == 10, "the posts to be sent")
        collector.process.terminate()
        wait_for(lambda: "Kafka has not taken the last posts" in collector.log, "it to give up")
        collector.kill()
        saved = json.loads((pipeline.settings.state_dir / "bluesky-cursor.json").read_text())
        assert saved["position"]["time_us"] == bluesky.events[0]["time_us"]
    finally:
        embedded_broker.process.send_signal(signal.SIGCONT)
    start(pipeline, bluesky)
    pipeline.messages("input", until=lambda messages: set(ids_of(messages)) == {first, *later})


def test_the_readmes_command_goes_from_bluesky_to_the_live_page(bluesky, tmp_path):
    (arguments,) = re.findall(r"^scripts/demo (--bluesky[^#\n]*)", README.read_text(), re.MULTILINE)
    bluesky.describe("a", "Nurse 📍 Leeds, UK")
    demo = Daemon(["demo", "--port", 0, *shlex.split(arguments)], tmp_path / "demo.log", bluesky.variables)

    def countries_on_the_page():
        bluesky.post("a")
        status, state = demo.get("/page/state")
        return status == 200 and {each["city"]["country"] for each in json.loads(state)["estimates"] if each["city"]}

    try:
        wait_for(lambda: "GB" in (countries_on_the_page() or ()), "a post from Leeds on the live page")
        assert "synthetic" not in demo.log
        assert demo.stop() == 0
    finally:
        demo.kill()
        print(demo.log)
