"""Reads xlsx, xls and ods workbooks as sheets of text cells."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from functools import partial
from typing import Any
from xml.parsers import expat

from python_calamine import CalamineError, PasswordError

from cdc_ld.formats.table.sheet import (
    MergedRange,
    Row,
    Sheet,
    cell_too_long,
    sheet_location,
    too_many_columns,
)
from cdc_ld.formats.table.workbooks import ods, xlsx
from cdc_ld.formats.table.workbooks.grid import Grid, IsWanted
from cdc_ld.formats.table.workbooks.number_formats import number_text
from cdc_ld.formats.unpacking import too_large
from cdc_ld.model.advice import option
from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, quoted

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(file: InputFile) -> bool:
    """Return whether a file starts like a zip file (xlsx, ods) or an OLE file (xls)."""
    return _signature(file) in (_ZIP, _OLE)


def _signature(file: InputFile) -> bytes:
    with file.path.open("rb") as stream:
        return stream.read(4)


def workbook_sheets(
    file: InputFile, limits: Limits, names: Sequence[str] = ()
) -> tuple[list[Sheet], list[Problem]]:
    """Return the sheets that have these names, or else the visible ones that are not empty.

    Without names, there is also a warning for each hidden sheet.
    """
    keys = set(map(_name_key, names))
    grids = _grids(
        file, limits, lambda name, hidden: _name_key(name) in keys if keys else not hidden
    )
    _check_names(file, grids, names)
    sheets = []
    for grid in grids:
        if grid.values:
            location = sheet_location(file.name, grid.name)
            rows = partial(_rows, grid, location, limits)
            sheets.append(Sheet(location, rows, name=grid.name, merged=grid.merged))
    notes = [
        f"the hidden sheet {quoted(grid.name)} is skipped. To read it, use {option('sheet')}."
        for grid in grids
        if grid.is_hidden and not keys
    ]
    notes += [
        f"the sheet {quoted(grid.name)} is empty."
        for grid in grids
        if _name_key(grid.name) in keys and not grid.values
    ]
    return sheets, [SourceLocation(file.name).warning("skipped-sheet", note) for note in notes]


def _name_key(name: str) -> str:
    return " ".join(name.split()).casefold()


def _check_names(file: InputFile, grids: list[Grid], names: Sequence[str]) -> None:
    known = {_name_key(grid.name) for grid in grids}
    if unknown := [quoted(name) for name in names if _name_key(name) not in known]:
        listed = ", ".join(quoted(grid.name) + " (hidden)" * grid.is_hidden for grid in grids[:100])
        raise UnreadableError(
            file.name,
            "no-data",
            f"the workbook has no sheet {' or '.join(unknown)}. Its sheets are "
            f"{listed}{', …' if grids[100:] else '.'}",
        )


def _grids(file: InputFile, limits: Limits, is_wanted: IsWanted) -> list[Grid]:
    if file.path.stat().st_size > limits.document_bytes:
        raise too_large(file.name, "the workbook is", limits.document_bytes, "max_document_mb")
    try:
        if _signature(file) == _OLE:
            from cdc_ld.formats.table.workbooks.xls import xls_grids  # xlrd is slow to import

            return xls_grids(file, is_wanted)
        with zipfile.ZipFile(file.path) as archive:
            members = archive.namelist()
        if xlsx.BOOK in members:
            return list(xlsx.xlsx_grids(file, limits, is_wanted))
        if ods.CONTENT in members:
            return ods.ods_grids(file, limits, is_wanted)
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
        raise UnreadableError(
            file.name,
            "damaged-file",
            f"this is not an xlsx, xls or ods workbook, or it is damaged ({error}).",
        ) from None
    raise UnreadableError(
        file.name,
        "unknown-format",
        "this is a document, but no xlsx, xls or ods workbook. Save the table as xlsx or CSV.",
    )


def _rows(grid: Grid, location: SourceLocation, limits: Limits) -> Iterator[Row]:
    assert grid.values
    waiting = list(reversed(grid.merged))
    blocks: list[MergedRange] = []
    for number, row in enumerate(grid.values(), 1):
        if row.count("") == len(row):
            yield number, []
            continue
        if len(row) > limits.columns:
            raise too_many_columns(location, limits, number)
        cells = [value if type(value) is str else _text(value) for value in row]
        while waiting and waiting[-1].first_row <= number:
            blocks.append(waiting.pop())
        if blocks:
            blocks = [block for block in blocks if block.last_row >= number]
            _clear_covered(cells, number, blocks)
        if max(map(len, cells)) > limits.cell_length:
            raise cell_too_long(location, limits, number)
        yield number, cells


def _clear_covered(cells: list[str], number: int, blocks: list[MergedRange]) -> None:
    """Blank the cells under a merged one. They may keep old values that nobody can see.

    A row that ends inside a block is lengthened, so that a group's header reaches its last column.
    """
    for block in blocks:
        cells += [""] * (block.last_column + 1 - len(cells))
        start = block.first_column + (number == block.first_row)
        for index in range(start, min(block.last_column + 1, len(cells))):
            cells[index] = ""


def _text(value: Any) -> str:
    if isinstance(value, float):
        return number_text(value)
    if isinstance(value, datetime | date | time):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)
