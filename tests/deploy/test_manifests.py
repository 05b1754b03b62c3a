"""No container engine or cluster runs here, so the files are held to their schemas and to the daemon itself."""

import re
import subprocess
import sys
from importlib.metadata import version

import pytest
import yaml
from geolocd.cli.run import command as run_command
from geolocd.settings import load_settings
from kubernetes_validate import validate

from tests.support.daemon import require_tools
from tests.support.prometheus import DEPLOY

COMPOSE = DEPLOY / "compose" / "compose.yaml"
KUBERNETES = DEPLOY / "kubernetes"
KUSTOMIZATION = yaml.safe_load((KUBERNETES / "kustomization.yaml").read_text())
RESOURCES = [
    each for name in KUSTOMIZATION["resources"] for each in yaml.safe_load_all((KUBERNETES / name).read_text())
]


def test_compose_fits_its_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    assert subprocess.run(command).returncode == 0


def test_compose_publishes_on_loopback_and_its_parts_meet():
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    for service in services.values():
        assert all(port.startswith("127.0.0.1:") for port in service["ports"])
        sources = [volume.partition(":")[0] for volume in service["volumes"] if volume.startswith(".")]
        assert all((COMPOSE.parent / source).exists() for source in sources)
    in_image = dict(re.findall(r"(GEOLOC_\w+)=(\S+)", (DEPLOY / "Dockerfile").read_text()))
    settings = load_settings(None, in_image | services["geoloc"]["environment"])
    assert settings.http.host == "0.0.0.0"
    assert f"://{settings.kafka.bootstrap_servers[0]}" in services["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    assert yaml.safe_load((COMPOSE.parent / "targets.yml").read_text()) == [
        {"targets": [f"geoloc:{settings.http.port}"]}
    ]
    assert services["geoloc"]["image"] == f"geolocd:{version('geolocd')}"


@pytest.mark.parametrize("resource", RESOURCES, ids=lambda each: each["kind"])
def test_kubernetes_resources_fit_their_schemas(resource):
    validate(resource, "1.33", strict=True)


def test_pods_run_the_daemon_with_flags_and_settings_that_it_has(monkeypatch):
    monkeypatch.chdir(KUBERNETES)
    roles = set()
    for resource in (each for each in RESOURCES if "template" in each["spec"]):
        (container,) = resource["spec"]["template"]["spec"]["containers"]
        name, *flags = (argument.removeprefix("/etc/geoloc/") for argument in container["args"])
        given = run_command.make_context(name, flags).params
        assert given["settings"].http.port == container["ports"][0]["containerPort"]
        roles.add(given["role"])
    assert roles == {"locator", "retrainer"}
    assert KUSTOMIZATION["images"][0]["newTag"] == version("geolocd")


def test_the_systemd_unit_is_sound_and_hardened(tmp_path):
    require_tools("systemd-analyze")
    unit = tmp_path / "geoloc.service"
    unit.write_text((DEPLOY / "systemd" / unit.name).read_text().replace("/opt/geolocd/bin/geoloc", sys.executable))
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verified.returncode == 0
    assert unit.name not in verified.stdout + verified.stderr  # A misspelt key is only a warning.
    assert subprocess.run(["systemd-analyze", "security", "--offline=true", "--threshold=20", unit]).returncode == 0


def test_the_image_is_built_from_the_locked_versions():
    assert re.search(r"pip install .*--constraint requirements\.lock ", (DEPLOY / "Dockerfile").read_text())
    assert "!requirements.lock" in (DEPLOY / "Dockerfile.dockerignore").read_text().split()
