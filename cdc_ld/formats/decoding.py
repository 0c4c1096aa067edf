"""Finds the encoding of a text file from its bytes."""

import codecs
import re

from cdc_ld.model.entry import InputFile
from cdc_ld.model.errors import UnreadableError

WINDOWS = "cp1252"
_CHUNK = 1 << 20
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Latin letters and punctuation in UTF-8. Windows-1252 text almost never has these bytes.
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2\x80[\x80-\xbf]")


def marked_encoding(head: bytes) -> str | None:
    """Return the encoding shown by a byte-order mark or by UTF-16's zero bytes, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:200]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) * 0.4 and min(even, odd) < len(sample) * 0.05:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def opening_text(file: InputFile) -> str:
    """Return the first 8 kB of a file, decoded well enough to detect its format."""
    with file.path.open("rb") as stream:
        head = stream.read(8192)
    return head.decode(marked_encoding(head) or "utf-8", "replace").lstrip()


def find_encoding(file: InputFile) -> str:
    """Return an encoding in which the whole file can be read, or raise `UnreadableError`.

    A file with no sign of its encoding is tried as UTF-8, and then as Windows-1252.
    """
    with file.path.open("rb") as stream:
        marked = marked_encoding(stream.read(200))
    encoding = marked or "utf-8"
    line = _first_bad_line(file, encoding)
    if line is None:
        return encoding
    if not marked and not _has_utf8_letters(file) and _first_bad_line(file, WINDOWS) is None:
        return WINDOWS
    raise UnreadableError(
        file.name,
        "wrong-encoding",
        f"line {line} is not {encoding.removesuffix('-sig').upper()} text: the file is damaged, "
        "or mixes encodings. Save it again as UTF-8.",
    )


def _first_bad_line(file: InputFile, encoding: str) -> int | None:
    """Return the number of the first line that cannot be decoded, or None if all can."""
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    with file.path.open("rb") as stream:
        while True:
            chunk = stream.read(_CHUNK)
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                return line + error.object[: error.start].count(b"\n")
            if "\0" in text:
                raise UnreadableError(
                    file.name,
                    "unknown-format",
                    "this is not a text file or a workbook: it holds zero bytes.",
                )
            if not chunk:
                return None
            line += text.count("\n")


def _has_utf8_letters(file: InputFile) -> bool:
    with file.path.open("rb") as stream:
        return any(_UTF8_LETTER.search(chunk) for chunk in iter(lambda: stream.read(_CHUNK), b""))
