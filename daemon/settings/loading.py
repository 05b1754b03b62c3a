"""Matches entries to the schema, and builds the settings from them."""

import difflib
import os
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args, get_origin

import msgspec

from geoloc.errors import InputError
from geoloc.posts.encoding import decode_text

from .checks import check
from .schema import ClientKeys, Secret, Settings
from .sources import ENVIRONMENT_PREFIX, Entry, environment_entries, file_entries, reread_as_yaml
from .values import WrongValue, convert

Key = tuple[str, ...]
_CLIENT = ("kafka", "client")


def load_settings(
    path: Path | str | None = None,
    environment: Mapping[str, str] = os.environ,
    client_keys: Callable[[], ClientKeys] = lambda: ClientKeys({}, frozenset()),
) -> Settings:
    """Read and check the settings. Raises InputError, which names the line or the variable to mend."""
    values: dict[Key, Any] = {}
    for entry in [*(file_entries(Path(path)) if path else []), *_overrides(environment, client_keys)]:
        values.update(_interpret(entry, client_keys))
    settings = _build(Settings, (), values)
    check(settings)
    return settings


def _walk(struct: type[msgspec.Struct], prefix: Key) -> Iterator[tuple[Key, Any]]:
    for field in msgspec.structs.fields(struct):
        key = (*prefix, field.encode_name)
        yield key, field.type
        if _is_section(field.type):
            yield from _walk(field.type, key)


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, msgspec.Struct)


def _is_secret(annotation: Any) -> bool:
    return Secret in get_args(annotation)


KEY_TYPES = dict(_walk(Settings, ()))


def _overrides(environment: Mapping[str, str], client_keys: Callable[[], ClientKeys]) -> Iterator[Entry]:
    for entry in environment_entries(environment):
        annotation = KEY_TYPES.get(entry.key)
        if len(entry.key) == 1 and annotation is None:
            # Others use the prefix too: Kubernetes sets GEOLOC_PORT for a service named geoloc.
            known = KEY_TYPES | _client_types(entry.key[0], client_keys)
            if not any("_".join(key) == entry.key[0] for key in known):
                continue
        elif annotation and not _is_secret(annotation) and str(entry.value).lstrip().startswith(("[", "{")):
            yield from reread_as_yaml(entry)
            continue
        yield entry


def _client_types(near: str, client_keys: Callable[[], ClientKeys]) -> dict[Key, Any]:
    """The keys under `kafka.client`. They cost an import of the client, so only where `near` may be one."""
    return {(*_CLIENT, name): kind for name, kind in client_keys().types.items()} if "kafka" in near else {}


def _interpret(entry: Entry, client_keys: Callable[[], ClientKeys]) -> Iterator[tuple[Key, Any]]:
    key = _normalised(entry.key)
    types = KEY_TYPES | _client_types(key[0], client_keys)
    name = ".".join(key)
    if key[:-1] == _CLIENT and key[-1] in client_keys().reserved:
        raise InputError(f"{entry.origin}: {name} cannot be set, as the daemon chooses it. Remove it.")
    secret_key = (*key[:-1], key[-1].removesuffix("_file"))
    if key not in types and _is_secret(types.get(secret_key)):
        if entry.value:
            yield secret_key, _read_secret(entry, name)
        return
    for length in range(1, len(key)):
        if _is_secret(types.get(key[:length])):  # YAML reads `{abc}` as a mapping, whose key must not be shown.
            raise InputError(
                f"{entry.origin}: {'.'.join(key[:length])} must be one value. Put single quotes around it."
            )
    annotation = types.get(key)
    if annotation is None and key[:-1] != _CLIENT and get_origin(types.get(key[:-1])) is dict:
        annotation = get_args(types[key[:-1]])[1]
    if annotation is None:
        raise _unknown(entry, key, types)
    if _is_section(annotation) or get_origin(annotation) is dict:
        if entry.value:
            raise InputError(f"{entry.origin}: {name} is a section. Put `key: value` lines under it, indented.")
        return
    try:
        yield key, convert(entry.value, annotation)
    except WrongValue as wanted:
        # A slip of indentation can join a password's line to the value above it.
        found = "" if _is_secret(annotation) or key[:-1] == _CLIENT else f"is {entry.value or 'empty'!s:.60}, but "
        raise InputError(f"{entry.origin}: {name} {found}must be {wanted}.") from None


def _normalised(key: Key) -> Key:
    """Forgive capitals and hyphens, and `kafka.group` on one line. A region's name is the user's own."""
    parts: Key = ()
    for part in key:
        if parts == ("output", "regions"):
            parts += (part,)
        elif parts == _CLIENT:
            parts += (part.lower().replace("-", "_").replace(".", "_"),)
        else:
            parts += tuple(part.lower().replace("-", "_").replace(" ", "_").split("."))
    return parts


def _unknown(entry: Entry, key: Key, types: dict[Key, Any]) -> InputError:
    def likeness(known: Key) -> float:
        whole = difflib.SequenceMatcher(None, "_".join(key), "_".join(known)).ratio()
        return whole + difflib.SequenceMatcher(None, key[-1], known[-1]).ratio() + (whole == 1)

    nearest = max(types, key=likeness)
    if entry.origin.startswith(ENVIRONMENT_PREFIX) and "," not in entry.origin:
        variable = ENVIRONMENT_PREFIX + "__".join(nearest).upper()
        return InputError(f"The variable {entry.origin} names no setting. Did you mean {variable}?")
    # `password:abc` and `password=abc` are all key.
    written = re.split("[:=]", ".".join(key))[0]
    return InputError(f"{entry.origin}: there is no setting {written}. Did you mean {'.'.join(nearest)}?")


def _read_secret(entry: Entry, name: str) -> Secret:
    try:
        secret = decode_text(Path(str(entry.value)).expanduser().read_bytes()).rstrip("\r\n")
    except OSError as error:
        raise InputError(f"{entry.origin}: cannot read {name}: {error.strerror}. Check the path.") from None
    if not secret:
        raise InputError(f"{entry.origin}: the file that {name} names is empty. Write the secret in it.")
    return Secret(secret)


def _build(struct: Any, prefix: Key, values: dict[Key, Any]) -> Any:
    arguments = {}
    for field in msgspec.structs.fields(struct):
        key = (*prefix, field.encode_name)
        if _is_section(field.type):
            arguments[field.name] = _build(field.type, key, values)
        elif get_origin(field.type) is dict:
            arguments[field.name] = {inner[-1]: value for inner, value in values.items() if inner[:-1] == key}
        elif key in values:
            arguments[field.name] = values[key]
    return struct(**arguments)
