"""How much the reader accepts, and how it refuses a message. docs/formats.md states these limits."""

from typing import Literal

from ..errors import InputError

MAX_MESSAGE_BYTES = 16 * 2**20
MAX_NESTING = 100
MAX_CONTAINERS = 1_000_000  # Objects and arrays in a message. Each takes some 70 bytes once decoded.
MAX_POSTS_PER_MESSAGE = 10_000
MAX_TEXT_CHARACTERS = 100_000
MAX_ID_CHARACTERS = 512
MAX_COLUMNS = 16_384  # As in Excel.
MAX_SHEET_ROWS = 2**20  # As in Excel.
MAX_HELD_BYTES = 256 * 2**20  # Of what cannot be streamed: a pandas frame, an .xls file, a workbook's shared strings.
MAX_FRAME_CONTAINERS = 5_000_000

# A file may be of any size, so what marks a decompression bomb is its ratio. Tweets pack about 8 to 1.
MAX_UNPACKING_RATIO = 500
FREELY_UNPACKED_BYTES = 64 * 2**20
MAX_PACKING_LAYERS = 4

Reason = Literal["malformed", "unknown_format", "avro_or_protobuf", "too_large", "too_deep", "text_too_long"]


class UnreadableMessage(InputError):
    """A message gives neither a post nor a notice. `reason` is fit for a metric label; `str()` has the detail."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


def check_unpacked_size(name: str, unpacked_bytes: int, packed_bytes: int) -> None:
    if unpacked_bytes > max(FREELY_UNPACKED_BYTES, MAX_UNPACKING_RATIO * packed_bytes):
        raise InputError(
            f"{name}: unpacks to over {MAX_UNPACKING_RATIO} times its size, which is the limit. "
            "If you trust it, unpack it first, or save it as CSV."
        )


def too_large() -> UnreadableMessage:
    return UnreadableMessage("too_large", f"over the limit of {MAX_MESSAGE_BYTES >> 20} MiB; split it into its posts")
