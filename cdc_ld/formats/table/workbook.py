"""Reads xlsx, xls and ods workbooks as sheets of text cells."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from functools import partial
from typing import Any
from xml.parsers import expat

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from cdc_ld.formats.table.sheet import Row, Sheet, cell_too_long, too_many_columns
from cdc_ld.formats.table.workbook_xml import ErrorCells, scan_workbook
from cdc_ld.formats.unpacking import too_large
from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, quoted

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


@dataclass(frozen=True, slots=True)
class _Grid:
    """One sheet of a workbook, before its values are converted to text."""

    name: str
    values: Callable[[], Iterator[Sequence[Any]]] | None
    """Returns the rows, starting at row 1 and column A. None if the sheet is hidden."""


def is_workbook(file: InputFile) -> bool:
    """Return whether a file starts like a zip file (xlsx, ods) or an OLE file (xls)."""
    return _signature(file) in (_ZIP, _OLE)


def _signature(file: InputFile) -> bytes:
    with file.path.open("rb") as stream:
        return stream.read(4)


def workbook_sheets(file: InputFile, limits: Limits) -> tuple[list[Sheet], list[Problem]]:
    """Return a workbook's visible, non-empty sheets, and a warning for each hidden one."""
    if file.path.stat().st_size > limits.document_bytes:
        raise too_large(file.name, "the workbook is", limits.document_bytes, "max_document_mb")
    try:
        grids = list(_zipped_grids(file, limits) if _signature(file) == _ZIP else _xls_grids(file))
    except PasswordError:
        raise UnreadableError(
            file.name,
            "unsupported-content",
            "the workbook has a password. Save a copy without one.",
        ) from None
    except (
        *(CalamineError, zipfile.BadZipFile, zlib.error, expat.ExpatError),
        *(EOFError, NotImplementedError, LookupError, ValueError, OSError),
    ) as error:
        raise _damaged(file, error) from None
    shown = [(grid.name, grid.values) for grid in grids if grid.values]
    sheets = [
        Sheet(
            SourceLocation(file.name, part=f"sheet {quoted(name)}" if len(shown) > 1 else None),
            partial(_rows, values, file.name, limits),
        )
        for name, values in shown
    ]
    hidden = [f"the hidden sheet {quoted(g.name)} is skipped." for g in grids if not g.values]
    return sheets, [SourceLocation(file.name).warning("skipped-sheet", note) for note in hidden]


def _damaged(file: InputFile, error: Exception) -> UnreadableError:
    return UnreadableError(
        file.name,
        "damaged-file",
        f"this is not an xlsx, xls or ods workbook, or it is damaged ({error}).",
    )


def _zipped_grids(file: InputFile, limits: Limits) -> Iterator[_Grid]:
    error_cells = scan_workbook(file, limits)
    with file.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
        for about in book.sheets_metadata:
            if about.visible != SheetVisibleEnum.Visible:
                yield _Grid(about.name, None)
            elif about.typ == SheetTypeEnum.WorkSheet:
                own = error_cells[about.name]
                sheet = book.get_sheet_by_name(about.name)
                if sheet.end is not None:
                    yield _Grid(about.name, partial(_calamine_values, sheet, own))


def _calamine_values(sheet: CalamineSheet, error_cells: ErrorCells) -> Iterator[Sequence[Any]]:
    """Yield a sheet's rows, with the text of the error cells that calamine reads as blank."""
    assert sheet.end is not None
    width = sheet.end[1] + 1
    for number, found in enumerate(sheet.iter_rows(), 1):
        # calamine keeps empty rows above the data, and drops empty columns to its left.
        values: list[Any] = [*[""] * (width - len(found)), *found]
        for index, text in error_cells.get(number, ()):
            values += [""] * (index + 1 - len(values))
            values[index] = text
        yield values


def _xls_grids(file: InputFile) -> Iterator[_Grid]:
    # Not calamine: it reads an xls error cell as blank, and keeps every empty cell in memory.
    import xlrd

    content = file.path.read_bytes()
    try:
        book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())
    except Exception as error:  # xlrd raises many types of exception for a damaged file
        if _ENCRYPTED in content or "encrypted" in str(error):
            raise PasswordError from None
        raise _damaged(file, error) from None

    def value(kind: int, raw: Any) -> Any:
        if kind == xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):
                return xlrd.xldate_as_datetime(raw, book.datemode)
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(raw, "#VALUE!")
        return bool(raw) if kind == xlrd.XL_CELL_BOOLEAN else raw

    def values(sheet: Any) -> Iterator[Sequence[Any]]:
        for row in range(sheet.nrows):
            yield list(map(value, sheet.row_types(row), sheet.row_values(row)))

    for sheet in book.sheets():
        if sheet.visibility or sheet.nrows:
            yield _Grid(sheet.name, None if sheet.visibility else partial(values, sheet))


def _rows(
    values: Callable[[], Iterator[Sequence[Any]]], name: str, limits: Limits
) -> Iterator[Row]:
    for number, row in enumerate(values(), 1):
        if row.count("") == len(row):
            yield number, []
            continue
        if len(row) > limits.columns:
            raise too_many_columns(name, limits, number)
        cells = [value if type(value) is str else _text(value) for value in row]
        if max(map(len, cells)) > limits.cell_length:
            raise cell_too_long(name, limits, number)
        yield number, cells


def _text(value: Any) -> str:
    if isinstance(value, float):
        # A spreadsheet keeps 15 digits. A longer number keeps its exponent, to show the loss.
        text = f"{value:.15G}"
        return f"{Decimal(text):f}" if "E-" in text else text
    if isinstance(value, datetime | date | time):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)
