"""What a stored estimator says of itself, so that a later release can tell how to read its arrays."""

from typing import Any

import msgspec

from ..errors import InputError


class Description(msgspec.Struct, frozen=True, kw_only=True):
    tokenizer: str  # Its name and edition. The keys of the n-grams mean nothing under another.
    cells_edition: int | None = None  # Of the atlas, to whose cells it refers by number.
    names_edition: int | None = None  # Of the place names that it was trained with. It can read any.
    features: tuple[str, ...] = ()  # What each input of its network is.
    constants: dict[str, Any] = {}

    def require_tokenizer(self, tokenizer: str) -> None:
        if self.tokenizer != tokenizer:
            raise InputError(f"the tokenizer {self.tokenizer!r}")
