"""Installs the project from a wheel, as a user would have it, with no network."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib.metadata import distribution
from pathlib import Path

from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
_PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def install_from_wheel(folder):
    """A new environment with the wheel and its declared dependencies alone. Returns its folder of programs."""
    source, environment = folder / "source", folder / "environment"
    source.mkdir()
    for name in "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, source)
    for name in "geoloc", "daemon":
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    offline = ["--no-deps", "--no-index"]
    subprocess.run([*_PIP, "wheel", *offline, "--no-build-isolation", "--wheel-dir", folder, source], check=True)
    shutil.rmtree(source)
    (wheel,) = folder.glob("*.whl")

    venv.create(environment, symlinks=True)
    subprocess.run([*_PIP, "--python", environment / "bin" / "python", "install", *offline, wheel], check=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": environment}))
    for dependency in _dependencies("geolocd", {}).values():
        for top in {file.parts[0] for file in dependency.files} - {"..", "__pycache__"}:
            if not (packages / top).exists():
                (packages / top).symlink_to(dependency.locate_file(top))
    return environment / "bin"


def _dependencies(name, found, extras=()):
    for requirement in map(Requirement, distribution(name).requires or ()):
        is_needed = not requirement.marker or any(requirement.marker.evaluate({"extra": e}) for e in ("", *extras))
        if is_needed and requirement.name not in found:
            found[requirement.name] = distribution(requirement.name)
            _dependencies(requirement.name, found, requirement.extras)
    return found
