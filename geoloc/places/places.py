"""All that is known of places, as one value that is handed to the code that needs it."""

from functools import cache, cached_property
from pathlib import Path

from .atlas import DATA_FOLDER, Atlas, read_atlas
from .names import Names, read_names
from .phrase_table import PhraseTable, read_phrase_table
from .tree import Tree, read_tree


class Places:
    """The tables in a folder. Each is read when it is first asked for.

    A model refers to the atlas's cells by number, so it opens only with the `cells_edition` that it was trained with.
    It refers to nothing else by number, so it reads any edition of the names.
    """

    cells_edition = 1
    names_edition = 1

    def __init__(self, folder: Path = DATA_FOLDER) -> None:
        self.folder = folder

    @cached_property
    def atlas(self) -> Atlas:
        return read_atlas(self.folder / "atlas.npz")

    @cached_property
    def names(self) -> Names:
        return read_names(self.folder / "names.npz")

    @cached_property
    def tree(self) -> Tree:
        return read_tree(self.folder / "tree.npz")

    @cached_property
    def phrases(self) -> PhraseTable:
        return read_phrase_table(self.folder, self.tree)


@cache
def shipped_places() -> Places:
    """The package's own data, read once in a process. Only entry points call this; they hand the value on."""
    return Places()
