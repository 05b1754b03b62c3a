"""`geoloc.count`, and the steps that it shares with the command."""

import logging
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import timedelta
from functools import partial
from itertools import islice
from pathlib import Path

import msgspec

from ..errors import InputError
from ..models.model import BATCH_POSTS, Model
from ..models.model_file import load
from ..places.places import Places, shipped_places
from ..posts.files.parts import Part
from ..posts.files.reader import FileReader
from ..posts.files.sources import Paths
from ..posts.post import Post
from ..posts.report import Tally
from ..records.record import Record
from ..regions.features import Say, read_features
from .by_features import ByFeatures
from .by_level import COUNTED_LEVELS, ByLevel
from .digests import Digest, digest_part
from .division import Division
from .ledger import Ledger
from .periods import Periods, zone_named
from .priors import Priors
from .table import Count

ModelOrPath = Model | str | os.PathLike[str]
StartDigest = Callable[[Part], Callable[[], tuple[Digest, Tally]]]  # What it returns waits for the result.

_log = logging.getLogger("geoloc")
_LINES_TRIED = 20  # To tell records from posts.
_PARTS_AHEAD = 8


def count(
    items: Iterable[Post | Record] | str | os.PathLike[str],
    by: str | os.PathLike[str],
    *,
    model: ModelOrPath | Sequence[ModelOrPath] = (),
    every: str | timedelta | None = None,
    time_zone: str = "UTC",
    keywords: str | Sequence[str] = (),
    within: str | Sequence[str] = (),
    name_property: str | None = None,
    min_count: float = 0,
) -> list[Count]:
    """How many of the posts or records, or of those in a file, came from each place. The rows are the command's.

    `by` is "country", "subdivision", "county" or a file of regions. `model` locates posts, and is the gazetteer by
    default. For records it gives the priors, and may be a list. Warnings go to the logger "geoloc".
    """
    given = [model] if isinstance(model, Model | str | os.PathLike) else model
    models = [each if isinstance(each, Model) else load(each) for each in given]
    division = division_by(shipped_places(), by, _listed(within), name_property, _log.warning)
    periods = periods_of(every, time_zone)
    ledger = Ledger(division, Priors(division, models), _log.warning, periods, _listed(keywords), min_count)
    locator = Locator(models, _log.info)
    if isinstance(items, str | os.PathLike):
        add_files(ledger, FileReader(), items, locator)
    else:
        for batch in _batches(iter(items)):
            _add_items(ledger, batch, locator)
    rows = list(ledger.close())
    (_log.warning if ledger.has_left_out else _log.info)(ledger.summary())
    return rows


def division_by(
    places: Places, by: str | os.PathLike[str], within: Sequence[str], name_property: str | None, say: Say
) -> Division:
    if by in COUNTED_LEVELS:
        if name_property is not None:
            raise InputError("only a file of regions has properties to name them by: count by such a file")
        return ByLevel(places.tree, COUNTED_LEVELS.index(by), within)
    if not (Path(by).exists() or Path(os.fspath(by).rpartition("#")[0]).is_file()):
        raise InputError(
            f"cannot count by {by}: give country, subdivision (states and provinces), county, or a file of regions"
        )
    if within:
        raise InputError("a file of regions cannot be narrowed to a place: leave the other regions out of the file")
    return ByFeatures(places.tree, read_features(by, say), name_property, say)


def periods_of(every: str | timedelta | None, time_zone: str) -> Periods | None:
    zone_named(time_zone)
    return None if every is None else Periods(every, time_zone)


class Locator:
    """Gives the one model that locates posts. Records need none, so it is chosen when the first post comes."""

    def __init__(self, models: Sequence[Model], say: Callable[[str], None]) -> None:
        self._models, self._say = models, say

    def __call__(self) -> Model:
        if len(self._models) > 1:
            raise InputError("posts are located by one model: give only one, or give saved records")
        if not self._models:
            self._say("No model was given, so the gazetteer locates the posts. A trained model is more accurate.")
            self._models = [load("gazetteer")]
        return self._models[0]


def add_files(
    ledger: Ledger, reader: FileReader, paths: Paths, locator: Locator, start_digest: StartDigest | None = None
) -> None:
    """Each file holds posts in any format, or records as JSON lines."""
    report = reader.report
    start_digest = start_digest or (lambda part: partial(digest_part, ledger.division, part))
    started: deque[tuple[str, Callable[[], tuple[Digest, Tally]]]] = deque()

    def finish_digests(but_for: int = 0) -> None:
        while len(started) > but_for:
            source, result = started.popleft()
            digest, tally = result()
            ledger.add_digest(digest)
            report.add(source, tally)

    for part in reader.parts(paths):
        if _holds_records(part):
            ledger.refuse_keywords()
            started.append((part.layout.source, start_digest(part)))
            finish_digests(but_for=_PARTS_AHEAD)
            continue
        finish_digests()
        if "geoloc_status" in part.layout.columns:
            doubt = "a table from `geoloc locate` has no densities, so its posts are located again."
            report.doubt(part.layout.source, None, "located table", doubt)
        tally = Tally(report.posts)
        for posts in _batches(row.post for row in part.rows(tally)):
            _add_items(ledger, posts, locator)
        report.add(part.layout.source, tally)
    finish_digests()
    report.finish()


def _holds_records(part: Part) -> bool:
    for _, value in part.records[:_LINES_TRIED]:
        if isinstance(value, bytes) and b'"schema"' in value and b'"countries"' in value:
            try:
                return bool(Record.decode(value))
            except InputError:
                continue
    return False


def _add_items(ledger: Ledger, items: Sequence[Post | Record], locator: Locator) -> None:
    if strays := [item for item in items if not isinstance(item, Post | Record)]:
        raise InputError(f"cannot count a {type(strays[0]).__name__}: give Post or Record values, or one file's path")
    if posts := [item for item in items if isinstance(item, Post)]:
        ledger.add_posts(posts, locator())
    if records := [item for item in items if isinstance(item, Record)]:
        ledger.add_records([ledger.decode(msgspec.msgpack.encode(record)) for record in records])


def _batches(items: Iterator[Post | Record]) -> Iterator[list[Post | Record]]:
    while batch := list(islice(items, BATCH_POSTS)):
        yield batch


def _listed(values: str | Sequence[str]) -> Sequence[str]:
    return [values] if isinstance(values, str) else values
