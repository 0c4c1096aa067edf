"""Workbooks: xlsx, xls and ods."""

import re
import zipfile
import zlib
from collections.abc import Iterator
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

from cdc_ld.formats.table.sheet import Row, Sheet, too_long_a_cell, too_many_columns
from cdc_ld.formats.unpacking import too_large
from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Place, Problem, counted, quoted

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_REFERENCE = re.compile(r"([A-Za-z]{1,7})([0-9]{1,10})")
# calamine holds a sheet as a full grid, at this many bytes for each cell, empty or not.
_CELL_BYTES = 32


def is_workbook(file: InputFile) -> bool:
    with file.path.open("rb") as stream:
        return stream.read(4) in (_ZIP, _OLE)


def workbook_sheets(file: InputFile, limits: Limits) -> tuple[list[Sheet], list[Problem]]:
    """The visible sheets that hold anything, and warnings about the workbook."""
    place = Place(file.name)
    try:
        notes = list(_inspect(file, limits))
        with file.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            grids = []
            for about in book.sheets_metadata:
                if about.visible != SheetVisibleEnum.Visible:
                    notes.append(
                        place.warning(f"the hidden sheet {quoted(about.name)} is skipped.")
                    )
                elif about.typ == SheetTypeEnum.WorkSheet:
                    grids.append(book.get_sheet_by_name(about.name))
    except PasswordError:
        raise UnreadableError(
            file.name, "the workbook has a password. Save a copy without one."
        ) from None
    except (CalamineError, zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError) as error:
        raise UnreadableError(
            file.name, f"this is not an xlsx, xls or ods workbook, or it is damaged ({error})."
        ) from None
    grids = [grid for grid in grids if grid.end is not None]
    sheets = [
        Sheet(
            Place(file.name, part=f"sheet {quoted(grid.name)}" if len(grids) > 1 else None),
            partial(_rows, grid, file.name, limits),
        )
        for grid in grids
    ]
    return sheets, notes


def _rows(grid: CalamineSheet, name: str, limits: Limits) -> Iterator[Row]:
    assert grid.end is not None
    width = grid.end[1] + 1
    if width > limits.columns:
        raise too_many_columns(name, limits)
    for number, values in enumerate(grid.iter_rows(), 1):
        # calamine keeps empty rows above the data, and drops empty columns to its left.
        cells = [""] * (width - len(values)) + [_text(value) for value in values]
        if max(map(len, cells)) > limits.cell_length:
            raise too_long_a_cell(name, limits, number)
        yield number, cells


def _text(value: Any) -> str:
    if isinstance(value, float):
        return f"{Decimal(f'{value:.15g}'):f}"  # 15 digits are all that a spreadsheet shows
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    return str(value)


def _inspect(file: InputFile, limits: Limits) -> Iterator[Problem]:
    """Refuse what would not fit in memory, and name the cells that calamine reads as blank."""
    oversize = too_large(
        file.name, "unpacked, the workbook is", limits.document_bytes, "max_document_mb"
    )
    if file.path.stat().st_size > limits.document_bytes:
        raise oversize
    with file.path.open("rb") as stream:
        if stream.read(4) != _ZIP:
            return
    with zipfile.ZipFile(file.path) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > limits.document_bytes:
            raise oversize
        for member in members:
            if member.flag_bits & 1:
                raise PasswordError
            with archive.open(member) as content:
                if not (member.filename.endswith(".xml") and "worksheets/" in member.filename):
                    while content.read(1 << 20):  # zipfile checks the declared size as it reads
                        pass
                    continue
                scan = _SheetScan(file.name, limits)
                parser = expat.ParserCreate(namespace_separator=" ")
                parser.StartElementHandler = scan.start
                parser.EndElementHandler = scan.end
                parser.CharacterDataHandler = scan.text
                parser.ParseFile(content)
            if scan.without_value:
                yield Place(file.name).warning(
                    f"{counted(len(scan.without_value), 'cell')} with an error such as #REF!, or "
                    "with a formula that was never calculated, will be read as blank: "
                    f"{', '.join(scan.without_value[:10])}. Mend them, and save the workbook again."
                )


class _SheetScan:
    """Follows the XML of one xlsx sheet."""

    def __init__(self, name: str, limits: Limits) -> None:
        self.without_value: list[str] = []
        self._name = name
        self._limits = limits
        self._cell: dict[str, str] = {}
        self._has_formula = self._has_value = self._in_value = False
        self._width = self._height = 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(" ")[2]
        self._in_value = name in ("v", "t")
        if name == "c":
            self._cell, self._has_formula, self._has_value = attributes, False, False
        elif name == "f":
            self._has_formula = True

    def text(self, _: str) -> None:
        self._has_value |= self._in_value

    def end(self, tag: str) -> None:
        self._in_value = False
        if tag.rpartition(" ")[2] != "c":
            return
        kind, reference = self._cell.get("t"), self._cell.get("r", "")
        if kind == "e" or (self._has_formula and not self._has_value and kind != "str"):
            self.without_value.append(reference[:20])
        if self._has_value and (match := _REFERENCE.fullmatch(reference)):
            column = 0
            for letter in match[1].upper():
                column = column * 26 + ord(letter) - ord("A") + 1
            self._grow(column, int(match[2]))

    def _grow(self, column: int, row: int) -> None:
        self._width, self._height = max(self._width, column), max(self._height, row)
        if column > self._limits.columns:
            raise too_many_columns(self._name, self._limits, row)
        if self._width * self._height * _CELL_BYTES > self._limits.document_bytes * 2:
            raise UnreadableError(
                self._name,
                f"a sheet spans {self._height:,} rows and {self._width:,} columns, too many to "
                "load. Delete stray cells, save it as CSV, or raise the setting max_document_mb.",
            )
