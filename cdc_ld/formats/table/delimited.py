"""Reads text tables whose cells are separated by commas, semicolons, tabs or vertical bars."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import TextIO

from cdc_ld.formats.decoding import WINDOWS, find_encoding
from cdc_ld.formats.table.sheet import (
    HEADER_SEARCH_ROWS,
    Row,
    Sheet,
    cell_too_long,
    too_many_columns,
)
from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)


def delimited_sheet(file: InputFile, limits: Limits) -> Sheet:
    """Return a text file as a sheet, after detecting its encoding and its delimiter."""
    encoding = find_encoding(file)
    csv.field_size_limit(max(csv.field_size_limit(), limits.cell_length + 1))
    with file.path.open(encoding=encoding, newline="") as stream:
        head = stream.read(1 << 18).splitlines(keepends=True)
    declared = _DECLARED.fullmatch(head[0]) if head else None
    delimiter = declared[1] if declared else max(_DELIMITERS, key=partial(_delimiter_score, head))

    def rows() -> Iterator[Row]:
        with file.path.open(encoding=encoding, newline="") as stream:
            if declared:  # Excel hides this line, so it has no row number
                stream.readline()
            yield from _rows(stream, delimiter, file.name, limits)

    notes = encoding_notes(file, encoding)
    return Sheet(SourceLocation(file.name), rows, delimiter, _ends_in_mid_line(file), notes)


def encoding_notes(file: InputFile, encoding: str) -> tuple[Problem, ...]:
    """Return a warning if a text file's encoding was a guess."""
    guessed = SourceLocation(file.name).warning(
        "encoding-assumed",
        "the file is not UTF-8, so it was read as Windows-1252. If accented letters come out "
        "wrong, save it as CSV UTF-8.",
    )
    return (guessed,) if encoding == WINDOWS else ()


def _delimiter_score(lines: list[str], delimiter: str) -> int:
    """Return the most separators that this delimiter finds in rows of one width."""
    widths: Counter[int] = Counter()
    with suppress(csv.Error):
        for cells in islice(csv.reader(lines, delimiter=delimiter), 2 * HEADER_SEARCH_ROWS):
            widths[len(cells)] += 1
    return max(((width - 1) * rows for width, rows in widths.items() if width), default=0)


def _rows(stream: TextIO, delimiter: str, name: str, limits: Limits) -> Iterator[Row]:
    number, location = 0, SourceLocation(name)
    max_line_length = limits.columns * (limits.cell_length + 3)

    def lines() -> Iterator[str]:
        while line := stream.readline(max_line_length):
            if len(line) == max_line_length:
                raise cell_too_long(location, limits, number + 1)
            yield line.rstrip("\x1a")  # the end-of-file mark of old Windows programs

    # Strict, because a quotation mark left open would swallow the rows after it.
    reader = csv.reader(lines(), delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        for number, cells in enumerate(reader, 1):
            if len(cells) > limits.columns:
                if any(cells[limits.columns :]):
                    raise too_many_columns(location, limits, number)
                del cells[limits.columns :]
            if len("".join(cells)) > limits.cell_length < max(map(len, cells)):
                raise cell_too_long(location, limits, number)
            yield number, cells
    except csv.Error as error:
        if "field limit" in str(error):
            raise cell_too_long(location, limits, number + 1) from None
        raise UnreadableError(
            name,
            "invalid-syntax",
            "a quotation mark is not closed, or text follows the one that closes a cell. "
            'Inside a quoted cell, write " as "".',
            number + 1,
        ) from None


def _ends_in_mid_line(file: InputFile) -> bool:
    with file.path.open("rb") as stream:
        stream.seek(max(0, file.path.stat().st_size - 4))
        return not stream.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
