"""CSV writing that escapes cells which a spreadsheet would run as formulas."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
"""The suffixes of workbooks. A spreadsheet refuses to open a CSV file that has one of them."""

# Text that already starts with apostrophes gets one more, so that `unescape` is exact.
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def escape(text: str) -> str:
    """Return the text, with an apostrophe in front if a spreadsheet could run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    """Return the text without the apostrophe that `escape` added, if there is one."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


class SafeWriter:
    """A CSV writer that applies `escape` to every text cell."""

    def __init__(self, stream: io.TextIOBase, delimiter: str = ",") -> None:
        self._writer = csv.writer(stream, delimiter=delimiter)

    def write(self, cells: Sequence[Any]) -> None:
        """Write one row."""
        self._writer.writerow([escape(c) if isinstance(c, str) else c for c in cells])

    def write_all(self, rows: Iterable[Sequence[Any]]) -> None:
        """Write each of the rows."""
        for cells in rows:
            self.write(cells)


@contextmanager
def safe_writer(
    stream: BinaryIO, encoding: str = "utf-8", delimiter: str = ","
) -> Iterator[SafeWriter]:
    """Yield a `SafeWriter` for a binary stream. The stream stays open afterwards."""
    text = io.TextIOWrapper(stream, encoding=encoding, newline="")
    try:
        yield SafeWriter(text, delimiter)
    finally:
        text.detach()
