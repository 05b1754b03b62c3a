"""Real Prometheus on loopback, with the configuration in deploy/."""

import json
import subprocess
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path

import yaml
from geolocd.demo.broker import end_with_parent, wait_until_listening

from tests.support.daemon import PATIENCE_S, require_tools
from tests.support.ports import free_port

DEPLOY = Path(__file__).parents[2] / "deploy"


class Prometheus:
    """Scrapes one daemon for the length of a `with` block.

    When `hurried`, it scrapes every second, and alerts fire without their delays, which promtool tests.
    """

    def __init__(self, daemon_url, folder, hurried=True):
        require_tools("prometheus")
        self._folder, self._port = folder, free_port()
        config, rules = (
            yaml.safe_load((DEPLOY / "prometheus" / name).read_text()) for name in ("prometheus.yml", "alerts.yml")
        )
        if hurried:
            config["global"] = {"scrape_interval": "1s", "evaluation_interval": "250ms"}
            for group in rules["groups"]:
                for rule in group["rules"]:
                    rule.pop("for", None)
        targets = [{"targets": [daemon_url.removeprefix("http://")]}]
        for name, content in {"prometheus.yml": config, "alerts.yml": rules, "targets.yml": targets}.items():
            (folder / name).write_text(yaml.safe_dump(content))

    def __enter__(self):
        command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=series", "--log.level=error"]
        command.append(f"--web.listen-address=127.0.0.1:{self._port}")
        self._process = subprocess.Popen(command, cwd=self._folder, preexec_fn=end_with_parent())
        wait_until_listening(self._process, self._port, PATIENCE_S)
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()

    def query(self, expression):
        """Each series that has a number, as its labels and that number. Empty while Prometheus starts."""
        url = f"http://127.0.0.1:{self._port}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
        try:
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=PATIENCE_S) as reply:
                results = json.load(reply)["data"]["result"]
        except urllib.error.HTTPError as error:
            assert error.code == 503, f"{expression}: {error.read()}"
            return []
        return [(each["metric"], float(each["value"][1])) for each in results if each["value"][1] != "NaN"]

    def firing(self):
        return {labels["alertname"] for labels, _ in self.query('ALERTS{alertstate="firing"}')}


def panel_queries():
    """Each dashboard query, with its panel's title."""
    return [
        (panel["title"], target["expr"])
        for path in sorted((DEPLOY / "grafana" / "dashboards").iterdir())
        for panel in json.loads(path.read_text())["panels"]
        for target in panel["targets"]
    ]
