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
    check_sheet_count,
    is_sparse,
    usable_ranges,
)
from cdc_ld.formats.table.workbooks.number_formats import shown_text
from cdc_ld.model.entry import InputFile
from cdc_ld.model.errors import UnreadableError

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_BLANK_AS_EMPTY = bytes.maketrans(bytes([xlrd.XL_CELL_BLANK]), bytes([xlrd.XL_CELL_EMPTY]))
_MAX_LOADED_CELLS = 60_000_000  # three sheets in which every cell has a format
_CELLS_PER_ROW = 20  # an empty row takes as much memory as this many cells


def xls_grids(file: InputFile, is_wanted: IsWanted) -> list[Grid]:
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
    grids, loaded, spanned, filled = [], 0, 0, 0
    for index in range(book.nsheets):
        with _xlrd_errors(content):
            sheet = book.sheet_by_index(index)
        rows = _filled_rows(sheet) if is_wanted(sheet.name, bool(sheet.visibility)) else {}
        loaded += sheet.nrows * _CELLS_PER_ROW + sum(map(sheet.row_len, range(sheet.nrows)))
        spanned += sum(map(len, rows.values()))
        filled += sum(len(types) - types.count(xlrd.XL_CELL_EMPTY) for types in rows.values())
        if loaded > _MAX_LOADED_CELLS or is_sparse(spanned, filled):
            reason = "its sheets span too many empty cells. Delete stray cells, or save it as CSV."
            raise UnreadableError(file.name, "too-large", reason)
        grids.append(_grid(sheet, max(rows, default=0)))
    return grids


@contextmanager
def _xlrd_errors(content: bytes) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # xlrd raises many types of exception for a damaged file
        if _ENCRYPTED in content or "encrypted" in str(error):
            raise PasswordError from None
        raise ValueError(error) from None


def _filled_rows(sheet: Any) -> dict[int, bytes]:
    """Return the types of each row's cells, as far as its last filled one, by the row's number.

    Cells that have only a format count in xlrd's own size of a sheet.
    """
    rows = (bytes(sheet.row_types(row)).translate(_BLANK_AS_EMPTY) for row in range(sheet.nrows))
    return {number: kept for number, types in enumerate(rows, 1) if (kept := types.rstrip(b"\0"))}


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
