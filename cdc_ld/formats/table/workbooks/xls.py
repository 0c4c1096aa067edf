"""Reads the sheets of an xls workbook with xlrd.

calamine would read an error cell as a blank, and keep every empty cell in memory.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import xlrd
from python_calamine import PasswordError

from cdc_ld.formats.table.sheet import MergedRange
from cdc_ld.formats.table.workbooks.compound import check_container
from cdc_ld.formats.table.workbooks.grid import (
    Grid,
    IsWanted,
    Span,
    check_sheet_count,
    usable_ranges,
)
from cdc_ld.formats.table.workbooks.number_formats import shown_text
from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_BLANK_AS_EMPTY = bytes.maketrans(bytes([xlrd.XL_CELL_BLANK]), bytes([xlrd.XL_CELL_EMPTY]))
_MAX_LOADED_CELLS = 50_000_000  # three sheets in which every cell has a format


def xls_grids(file: InputFile, limits: Limits, is_wanted: IsWanted) -> list[Grid]:
    """Return each worksheet. Raises ValueError if the file is damaged."""
    content = file.path.read_bytes()
    with _xlrd_errors(content):
        check_container(content)
        book = xlrd.open_workbook(
            file_contents=content,
            formatting_info=True,
            ragged_rows=True,
            on_demand=True,
            logfile=io.StringIO(),
        )
    check_sheet_count(file.name, book.nsheets)
    grids, span, loaded = [], None, 0
    for index in range(book.nsheets):
        with _xlrd_errors(content):
            sheet = book.sheet_by_index(index)
        if (loaded := loaded + sum(map(sheet.row_len, range(sheet.nrows)))) > _MAX_LOADED_CELLS:
            reason = (
                f"its sheets span more than {_MAX_LOADED_CELLS:,} cells. Save it as xlsx or CSV."
            )
            raise UnreadableError(file.name, "too-large", reason)
        span = Span(file.name, sheet.name, limits, span)
        if is_wanted(sheet.name, bool(sheet.visibility)):
            _measure(sheet, span)
        grids.append(_grid(sheet, span.height))
    return grids


@contextmanager
def _xlrd_errors(content: bytes) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # xlrd raises many types of exception for a damaged file
        if _ENCRYPTED in content or "encrypted" in str(error):
            raise PasswordError from None
        raise ValueError(error) from None


def _measure(sheet: Any, span: Span) -> None:
    """Add a sheet's filled cells to its span. xlrd's own size counts cells with only a format."""
    for row in range(sheet.nrows):
        if types := bytes(sheet.row_types(row)).translate(_BLANK_AS_EMPTY).rstrip(b"\0"):
            span.fill(row + 1, len(types), len(types) - types.count(0))


def _grid(sheet: Any, height: int) -> Grid:
    is_hidden = bool(sheet.visibility)
    if not height:
        return Grid(sheet.name, is_hidden)
    width = max(map(sheet.row_len, range(height)))
    ranges = (
        MergedRange(top + 1, end, left, right - 1) for top, end, left, right in sheet.merged_cells
    )
    merged = usable_ranges(ranges, height, width)
    return Grid(sheet.name, is_hidden, partial(_values, sheet, height), merged)


def _values(sheet: Any, height: int) -> Iterator[Sequence[Any]]:
    book = sheet.book
    formats = (book.format_map.get(style.format_key) for style in book.xf_list)
    codes = {index: each.format_str for index, each in enumerate(formats) if each}

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return shown_text(cell.value, codes.get(cell.xf_index) or "General") or cell.value
        if cell.ctype == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):
                moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
                return moment.time() if 0 <= cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for row in range(height):
        values = list(map(value, sheet.row(row)))
        while values and values[-1] == "":
            values.pop()
        yield values
