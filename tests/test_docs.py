"""Runs the commands of README.md and docs/.

A block of sh or python runs if the line above it is `<!-- run -->`, or `<!-- run: daemon -->` where it needs a daemon.
A page's blocks run in order in one folder. The README's is empty, and its commands come from an installed wheel. The
others' holds `examples/`, the files of `geoloc samples`, and a `config.yaml` that names the daemon, which has answered
tweets.jsonl in JSON and rolled two daily models.

The default addresses of the broker and the daemon are replaced by the real ones.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from geolocd.demo.broker import EmbeddedBroker
from geolocd.demo.samples import write_samples
from geolocd.settings import Settings
from geolocd.telemetry.metrics import CATALOGUE
from msgspec.structs import asdict

import geoloc
from tests.support.daemon import PATIENCE_S, Pipeline, require_tools, wait_for
from tests.support.prometheus import DEPLOY
from tests.support.record_schema import SCHEMA
from tests.support.wheel import install_from_wheel

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
RUNNABLE_PAGES = [page for page in PAGES if page != README and "<!-- run" in page.read_text()]
BLOCK = re.compile(r"^<!-- run(: daemon)? -->\n```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
INTERPRETERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": ["python", "-c"]}
PROGRAMS = Path(sys.executable).parent


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    write_samples(folder)
    shutil.copytree(ROOT / "examples", folder / "examples")
    return folder


@pytest.fixture(scope="module")
def pipeline(files, tmp_path_factory):
    with EmbeddedBroker() as broker, Pipeline(broker.address, tmp_path_factory.mktemp("daemon")) as pipeline:
        pipeline.configure(
            topics=asdict(Settings().topics),
            output={"format": "json"},
            model={"initial": files / "model.geoloc"},
            schedule={"idle_timeout": "1s"},
            http={"port": 0},
        )
        pipeline.produce((files / "tweets.jsonl").read_bytes().splitlines())
        daemon = pipeline.start()
        wait_for(lambda: daemon.metric("geoloc_promotions_total") >= 2, "two models")
        wait_for(lambda: daemon.metric("geoloc_tweets_total") == 3000, "every tweet to be answered")
        yield pipeline


def run(command, folder, programs=PROGRAMS, timeout_s=2 * PATIENCE_S):
    path = f"{programs}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "no_proxy": "127.0.0.1"}
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "text": True, "timeout": timeout_s}
    done = subprocess.run(command, cwd=folder, env=environment, **options)
    assert done.returncode == 0, f"{command[-1]}\n{done.stderr[-3000:]}"
    return done.stdout


def marked_blocks(page):
    blocks = BLOCK.findall(page.read_text())
    assert len(blocks) == page.read_text().count("<!-- run"), "a mark has no sh or python block right under it"
    return blocks


def test_the_readmes_examples_run_as_pasted_in_an_empty_folder_from_a_wheel(tmp_path, tmp_path_factory):
    programs = install_from_wheel(tmp_path_factory.mktemp("wheel"))
    imported = run(
        ["python", "-c", "import geoloc, geolocd; print(geoloc.__file__, geolocd.__file__)"], tmp_path, programs
    )
    assert all(Path(file).is_relative_to(programs.parent) for file in imported.split())
    printed = ""
    for _, language, code in marked_blocks(README):
        printed += run([*INTERPRETERS[language], code], tmp_path, programs, timeout_s=900)  # It compiles everything.
    assert "Portland" in printed
    assert len((tmp_path / "records.jsonl").read_text().splitlines()) == 300


@pytest.mark.parametrize("page", RUNNABLE_PAGES, ids=lambda page: page.name)
def test_the_marked_commands_run(page, files, tmp_path, request):
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    for needs_daemon, language, code in marked_blocks(page):
        require_tools(*re.findall(r"\b(curl|jq|kcat)\b", code))
        if needs_daemon:
            pipeline = request.getfixturevalue("pipeline")
            shutil.copy(pipeline.config_file, tmp_path)
            code = code.replace("127.0.0.1:9092", pipeline.settings.kafka.bootstrap_servers[0])
            code = code.replace("http://127.0.0.1:9464", pipeline.daemons[0].url)
        print(run([*INTERPRETERS[language], code], tmp_path)[:2000])


def test_the_alert_example_finds_the_tweets_from_its_region(files, pipeline):
    arguments = ["region.geojson", "--brokers", pipeline.settings.kafka.bootstrap_servers[0], "--idle-seconds", "3"]

    def alerted():
        return set(
            re.findall(r"tweet (\d+) is inside", run(["python", "examples/alert_in_region.py", *arguments], files))
        )

    posts = list(geoloc.read_posts(files / "tweets.jsonl"))
    inside = {post.id for post in posts if abs(post.geotag.lon) < 1 and 51 < post.geotag.lat < 52}
    found = wait_for(alerted) & {post.id for post in posts}
    assert len(found & inside) > 0.8 * len(found) > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_metrics_page_is_the_catalogue():
    def row(metric):
        labels = [f"`{name}`" + (f": {', '.join(values)}" if values else "") for name, values in metric.labels.items()]
        return f"| `{metric.name}` | {metric.kind} | {metric.help} | {'; '.join(labels)} |"

    rows = [line for line in (ROOT / "docs" / "metrics.md").read_text().splitlines() if line.startswith("| `geoloc_")]
    assert rows == [row(metric) for metric in CATALOGUE.values()]


def test_every_record_field_and_alert_is_explained():
    record, operations = ((ROOT / "docs" / name).read_text() for name in ("record.md", "operations.md"))
    assert [field for field in SCHEMA["properties"] if f"| `{field}` |" not in record] == []
    alerts = re.findall(r"alert: (\w+)", (DEPLOY / "prometheus" / "alerts.yml").read_text())
    assert [alert for alert in alerts if f"`{alert}`" not in operations] == []
