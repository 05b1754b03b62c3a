"""Which field of the input was taken for what, for `geoloc check`."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from .field_names import FieldMap, names_by_field, own_names_by_field, plain_name
from .limits import UnreadableMessage
from .messages import MessageReader
from .named_fields import NamedFields
from .named_geotags import GEOTAG_FIELDS
from .place_columns import place_parts
from .post import FIELDS, Post
from .values import Object, leaves

_TRACED = ("id", "created_at", "user_id", *FIELDS.values(), "original_location")


def fields_taken(values: Iterable[bytes | None], field_map: FieldMap | None) -> dict[str, list[str]]:
    """For each field of ours that some post has, the names that it was read from, the commonest first."""
    reader = _TracingReader(field_map)
    for value in values:
        try:
            reader.read(value)
        except UnreadableMessage:
            continue
    taken = reader.taken
    return {ours: [path for path, _ in taken[ours].most_common()] for ours in (*_TRACED, "geotag") if ours in taken}


class _TracingFields(NamedFields):
    def __init__(self, field_map: FieldMap | None, taken: defaultdict[str, Counter[str]]) -> None:
        super().__init__(field_map, None, lambda kind, message: None)
        self._taken, self._own = taken, own_names_by_field(field_map)
        self._spellings: dict[str, str] = {}
        self._is_noted = False  # A format that renames its fields has said what they were.

    def find(self, message: Object, prefix: str = "") -> Object:
        if not prefix:
            self._is_noted = False
            self._spellings = {plain_name(path): path[:80] for path, _ in leaves(message)}
        return super().find(message, prefix)

    def note_paths(self, paths: Mapping[str, str]) -> None:
        self._is_noted = True
        for ours, path in paths.items():
            self._taken[ours][path] += 1

    def post(self, found: Object) -> Post:
        post = super().post(found)
        if self._is_noted:
            return post
        own = {} if self.own_names.isdisjoint(found) else self._own
        names = self.names if own else names_by_field()

        def filled(ours: str) -> list[str]:
            present = [name for name in names[ours] if found.get(name) not in (None, "") and name in self._spellings]
            return present if ours in own else present[:1]

        sources = {ours: filled(ours) for ours in _TRACED if getattr(post, ours, post.created_at_ms)}
        if post.location and not sources["location"]:
            sources["location"] = list(place_parts(found)) or filled("description")
        if post.geotag:
            sources["geotag"] = filled("lon") + filled("lat") or next(filter(None, map(filled, GEOTAG_FIELDS)), [])
        spelt = {ours: [self._spellings.get(name, name) for name in some] for ours, some in sources.items() if some}
        self.note_paths({ours: " + ".join(paths) for ours, paths in spelt.items()})
        return post


class _TracingReader(MessageReader):
    def __init__(self, field_map: FieldMap | None) -> None:
        super().__init__(field_map, warn=lambda kind, message: None)
        self.taken: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._fields = _TracingFields(field_map, self.taken)
        self._typed_up_to_bytes = 0  # The typed decoder reads the same fields, but cannot name them.
