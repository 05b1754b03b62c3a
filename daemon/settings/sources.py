"""Reads the file and the environment into entries, each of which remembers where it was written."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import yaml

from geoloc.errors import InputError
from geoloc.posts.encoding import decode_text

ENVIRONMENT_PREFIX = "GEOLOC_"
_MAX_FILE_BYTES = 1 << 20
_MAX_DEPTH = 4
_MAX_KEYS = 1000  # Aliases can make a small file stand for a huge one.

# Values stay text until the schema says what they are: YAML would read the group `no` as false, and a password
# `0123` as 83.
Raw = str | list[str] | None


class Entry(NamedTuple):
    key: tuple[str, ...]
    value: Raw
    origin: str


def file_entries(path: Path) -> Iterator[Entry]:
    documents = [node for node in _parse(_read(path), str(path)) if not _is_null(node)]
    if len(documents) > 1:
        raise InputError(f"{path} holds several YAML documents. Remove the `---` between them.")
    for document in documents:
        if not isinstance(document, yaml.MappingNode):
            raise InputError(f"{path} does not hold settings. Write lines of the form `key: value`.")
        for count, entry in enumerate(_flatten(document, (), str(path))):
            if count > _MAX_KEYS:
                raise InputError(f"{path} holds over {_MAX_KEYS} keys. Check that it is the settings file.")
            yield entry


def environment_entries(environment: Mapping[str, str]) -> Iterator[Entry]:
    for name, text in sorted(environment.items()):
        if name.startswith(ENVIRONMENT_PREFIX):
            yield Entry(tuple(name.removeprefix(ENVIRONMENT_PREFIX).lower().split("__")), text, name)


def reread_as_yaml(entry: Entry) -> Iterator[Entry]:
    """Open a variable that holds a list or a mapping, as `[a, b]` or `{"a": "b"}`."""
    for node in _parse(str(entry.value), entry.origin):
        for inner in _flatten(node, entry.key, entry.origin):
            yield inner._replace(origin=entry.origin)


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the settings file {path}: {error.strerror}. Check --config.") from None
    if len(data) > _MAX_FILE_BYTES:
        raise InputError(f"{path} is over 1 MB. Check that it is the settings file.")
    lines = decode_text(data, str(path)).split("\n")
    # A code fence comes along when an example is copied from a Markdown file.
    return "".join("\n" if line.startswith("```") else f"{_with_plain_spaces(line)}\n" for line in lines)


def _with_plain_spaces(line: str) -> str:
    """YAML refuses tabs, which editors insert, and misreads no-break spaces, which come with text from a web page."""
    content = line.lstrip(" \t\xa0")
    indent = line[: len(line) - len(content)].replace("\xa0", " ").expandtabs(8)
    if '"' not in content and "'" not in content:
        content = content.replace("\t", " ").replace("\xa0", " ")
    return indent + content.rstrip(" \t\xa0")


def _parse(text: str, source: str) -> list[yaml.Node]:
    # PyYAML's own messages quote the line, which may hold a password.
    try:
        return list(yaml.compose_all(text, yaml.SafeLoader))
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark if isinstance(error, yaml.scanner.ScannerError) else None
        mark = mark or error.problem_mark
        place = f"{source}, line {mark.line + 1}" if mark else source
        raise InputError(
            f"{place}: this is not valid YAML. Indent with spaces or tabs, not both; leave a space after each colon; "
            "and put single quotes around a value with special characters."
        ) from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{source} is not YAML text. Check that it is the settings file, saved as UTF-8.") from None


def _flatten(node: yaml.Node, key: tuple[str, ...], source: str, line: int = 0) -> Iterator[Entry]:
    origin = f"{source}, line {line}"
    if isinstance(node, yaml.ScalarNode):
        yield Entry(key, None if _is_null(node) else node.value, origin)
    elif isinstance(node, yaml.SequenceNode) and all(isinstance(item, yaml.ScalarNode) for item in node.value):
        yield Entry(key, [item.value for item in node.value], origin)
    elif isinstance(node, yaml.MappingNode) and len(key) < _MAX_DEPTH:
        if key and not node.value:
            yield Entry(key, None, origin)
        seen = set()
        for name, value in node.value:
            line = name.start_mark.line + 1
            if not isinstance(name, yaml.ScalarNode):
                raise InputError(f"{source}, line {line}: a key must be a plain name. Write `key: value`.")
            inner = (*key, name.value.strip())
            if inner in seen:
                raise InputError(f"{source}, line {line}: {'.'.join(inner)} is set twice. Keep one of them.")
            seen.add(inner)
            yield from _flatten(value, inner, source, line)
    else:
        raise InputError(f"{origin}: {'.'.join(key)} is nested too deeply. Give it a value or a list of values.")


def _is_null(node: yaml.Node) -> bool:
    return node.tag == "tag:yaml.org,2002:null"
