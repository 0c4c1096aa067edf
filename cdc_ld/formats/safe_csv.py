"""CSV whose cells cannot run as formulas in a spreadsheet, and the way back from it."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, BinaryIO

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
"""A spreadsheet does not open CSV that has such a name."""

# Text that already starts with apostrophes gets one more, so that `unescape` is exact.
_FORMULA = re.compile(r"'*\s*[=+\-@\t\r]")
_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def escape(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


class SafeWriter:
    def __init__(self, stream: io.TextIOBase, delimiter: str = ",") -> None:
        self._writer = csv.writer(stream, delimiter=delimiter)

    def write(self, cells: Sequence[Any]) -> None:
        self._writer.writerow([escape(c) if isinstance(c, str) else c for c in cells])

    def write_all(self, rows: Iterable[Sequence[Any]]) -> None:
        for cells in rows:
            self.write(cells)


@contextmanager
def safe_writer(
    stream: BinaryIO, encoding: str = "utf-8", delimiter: str = ","
) -> Iterator[SafeWriter]:
    text = io.TextIOWrapper(stream, encoding=encoding, newline="")
    try:
        yield SafeWriter(text, delimiter)
    finally:
        text.detach()
