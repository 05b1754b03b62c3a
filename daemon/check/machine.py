"""What the daemon needs of this machine: the files that the settings name, the state folder and the HTTP port."""

import errno
import os
import socket
from collections.abc import Iterator
from pathlib import Path

from geoloc.errors import InputError

from ..settings import Settings
from .findings import Finding


def check_machine(settings: Settings) -> Iterator[Finding]:
    yield Finding("ok", "settings", "Every key and value is known.")
    yield _initial_model(settings.model.initial)
    if settings.output.regions:
        try:
            yield Finding("ok", "regions", f"Read {', '.join(settings.output.load_regions())}.")
        except InputError as error:
            yield Finding("problem", "regions", str(error))
    yield _state_folder(settings.state_dir)
    yield _http(settings.http.host, settings.http.port)


def _initial_model(source: str | None) -> Finding:
    if source is None:
        return Finding("note", "model", "model.initial is null, so tweets wait until a model has been trained.")
    from geoloc.models import model_file

    try:
        return Finding("ok", "model", f"{model_file.load(source).id} serves until one has been trained.")
    except InputError as error:
        return Finding("problem", "model", str(error))


def _state_folder(folder: Path) -> Finding:
    nearest = next(each for each in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(each))
    if nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK):
        return Finding("ok", "state", f"The retrainer can write to {folder}.")
    return Finding("problem", "state", f"{nearest} is not a folder that we may write to. Mend it, or change state_dir.")


def _http(host: str, port: int) -> Finding:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            return Finding("note", "http", f"{host}:{port} is taken. Unless this daemon has it, change http.port.")
        return Finding("problem", "http", f"Cannot listen on {host}:{port}. Change http.host or http.port.")
    return Finding("ok", "http", f"{host}:{port} is free.")
