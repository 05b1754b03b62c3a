"""From bytes in whatever encoding a user's tools chose, to text."""

import codecs
import logging
import re
from collections.abc import Callable

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_STRAY_BYTES = "geoloc-stray-bytes"


def _read_stray_bytes(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _read_stray_bytes)


def decode_text(data: bytes, source: str = "the file") -> str:
    """A whole small file as text, without its byte-order mark and with "\\n" line ends. A guess is logged."""

    def warn(message: str) -> None:
        logging.getLogger("geoloc").warning("%s: %s If that is wrong, save it as UTF-8.", source, message)

    encoding = detect_encoding(data, warn)
    text = decode_utf8(data, warn) if encoding == "utf-8" else data.decode(encoding, "replace")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def decode_utf8(data: bytes, warn: Callable[[str], None]) -> str:
    """UTF-8 in which stray bytes, which nearly always come from Windows-1252, are read as that."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        warn("some bytes are not UTF-8, and are read as Windows-1252.")
        return data.decode("utf-8", _STRAY_BYTES)


def unicode_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or that zero bytes beside Latin letters do."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:64:2], start[1:64:2]
    if len(odd) >= 2 and 0 not in even[:2] and odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if len(odd) >= 2 and 0 not in odd[:2] and even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def detect_encoding(start: bytes, warn: Callable[[str], None]) -> str:
    """The encoding of a file that starts so. No file names its code page, so one is never chosen without a warning."""
    if encoding := unicode_encoding(start):
        return encoding
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(start)
    valid = text.encode("utf-8", "ignore")
    stray_count = len(text) - len(valid.decode())
    if stray_count <= len(valid) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    encoding = _guess_code_page(start)
    warn(f"it is not UTF-8, and is read as the Windows code page {encoding}.")
    return encoding


def _guess_code_page(start: bytes) -> str:
    # Accented letters stand alone among plain ones; other scripts come in runs. Statistics can tell those scripts
    # apart, but not the Latin code pages.
    runs = _HIGH_BYTES.findall(start)
    if sum(map(len, runs)) < 1.6 * len(runs):
        return "cp1252"
    import charset_normalizer

    words = b" ".join(word for word in re.split(rb'[\s,;"]+', start)[:-1] if not word.isascii())
    best = charset_normalizer.from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
