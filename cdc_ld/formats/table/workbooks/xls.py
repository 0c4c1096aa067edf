"""Reads the sheets of an xls workbook with xlrd.

calamine would read an error cell as a blank, and keep every empty cell in memory.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import xlrd
from python_calamine import PasswordError

from cdc_ld.formats.table.sheet import MergedRange
from cdc_ld.formats.table.workbooks.grid import Grid, IsWanted, usable_ranges
from cdc_ld.formats.table.workbooks.number_formats import shown_text
from cdc_ld.model.entry import InputFile

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_EMPTY = {xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK}


def xls_grids(file: InputFile, is_wanted: IsWanted) -> list[Grid]:
    """Return each worksheet. Raises ValueError if the file is damaged."""
    content = file.path.read_bytes()
    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except Exception as error:  # xlrd raises many types of exception for a damaged file
        if _ENCRYPTED in content or "encrypted" in str(error):
            raise PasswordError from None
        raise ValueError(error) from None
    return [_grid(sheet, is_wanted) for sheet in book.sheets()]


def _grid(sheet: Any, is_wanted: IsWanted) -> Grid:
    is_hidden = bool(sheet.visibility)
    # Cells that have only a format count in xlrd's size of a sheet.
    filled = (row + 1 for row in reversed(range(sheet.nrows)) if set(sheet.row_types(row)) - _EMPTY)
    height = next(filled, 0) if is_wanted(sheet.name, is_hidden) else 0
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
