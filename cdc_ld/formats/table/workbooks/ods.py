"""Reads the sheets of an ods workbook from its XML.

calamine would load every sheet, wanted or not, and it gives no errors, formats or merged cells.
Like calamine, this module assumes OpenDocument's usual namespace prefixes.
"""

import re
import zipfile
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import repeat
from typing import Any

from python_calamine import PasswordError

from cdc_ld.formats.table.cells import UNCALCULATED
from cdc_ld.formats.table.sheet import MergedRange
from cdc_ld.formats.table.workbooks.grid import (
    Grid,
    IsWanted,
    Span,
    check_sheet_count,
    usable_ranges,
)
from cdc_ld.formats.table.workbooks.number_formats import number_text, shown_text
from cdc_ld.formats.table.workbooks.ods_styles import OdsStyles
from cdc_ld.formats.table.workbooks.xml import Attributes, check_members, parse_member
from cdc_ld.model.entry import InputFile, Limits

CONTENT = "content.xml"
"""The member that every ods workbook has."""

_MANIFEST = "META-INF/manifest.xml"
_CELLS = ("table:table-cell", "table:covered-table-cell")
_DURATION = re.compile(r"PT(\d+)H(\d+)M(\d+)(?:\.\d+)?S")
_MAX_SPACES = 8


def ods_grids(file: InputFile, limits: Limits, is_wanted: IsWanted) -> list[Grid]:
    """Return each sheet. Only the wanted ones are checked and loaded."""
    styles = OdsStyles()
    content = _Content(file.name, limits, styles, is_wanted)
    with zipfile.ZipFile(file.path) as archive:
        check_members(file, archive.infolist(), limits)
        names = archive.namelist()
        if _MANIFEST in names:
            parse_member(archive, _MANIFEST, _refuse_encryption)
        if "styles.xml" in names:
            parse_member(archive, "styles.xml", styles.start, styles.end, styles.text)
        parse_member(archive, CONTENT, content.start, content.end, content.text)
    return content.grids


def _refuse_encryption(tag: str, _: Attributes) -> None:
    if tag == "manifest:encryption-data":
        raise PasswordError


class _Content:
    """The expat handlers that pass each part of content.xml to the styles or to its sheet."""

    def __init__(self, file: str, limits: Limits, styles: OdsStyles, is_wanted: IsWanted) -> None:
        self.grids: list[Grid] = []
        self._file, self._limits, self._styles, self._is_wanted = file, limits, styles, is_wanted
        self._handler: OdsStyles | _Table | None = styles
        self._span: Span | None = None
        self._ignored_depth = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        """Handle an opening tag."""
        if self._ignored_depth or tag.startswith(("office:annotation", "draw:", "table:dde-link")):
            self._ignored_depth += 1
        elif tag == "table:table":
            name = attributes.get("table:name", "")
            is_hidden = attributes.get("table:style-name") in self._styles.hidden_tables
            self.grids.append(Grid(name, is_hidden))
            check_sheet_count(self._file, len(self.grids))
            if self._is_wanted(name, is_hidden):
                self._span = Span(self._file, name, self._limits, self._span)
                self._handler = _Table(self._span, self._styles)
            else:
                self._ignored_depth = 1
        elif self._handler:
            self._handler.start(tag, attributes)

    def text(self, text: str) -> None:
        """Handle text."""
        if self._handler and not self._ignored_depth:
            self._handler.text(text)

    def end(self, tag: str) -> None:
        """Handle a closing tag."""
        if self._ignored_depth:
            self._ignored_depth -= 1
        elif tag == "table:table" and isinstance(self._handler, _Table):
            self.grids[-1], self._handler = self._handler.filled(self.grids[-1]), None
        elif self._handler:
            self._handler.end(tag)


class _Table:
    """The expat handlers that collect one sheet's rows and merged ranges."""

    def __init__(self, span: Span, styles: OdsStyles) -> None:
        self._span, self._styles = span, styles
        self._runs: list[tuple[int, int, list[str]]] = []  # first row, last row, cells
        self._merged: list[MergedRange] = []
        self._column_ends, self._column_styles = [0], [""]
        self._top = self._bottom = self._column = 0
        self._row_style = ""
        self._cells: list[str] = []
        self._cell: Attributes = {}
        self._paragraphs: list[list[str]] = []
        self._in_paragraph = False

    def filled(self, grid: Grid) -> Grid:
        """Return the grid with this sheet's content."""
        if not self._runs:
            return grid
        merged = usable_ranges(self._merged, self._span.height, self._span.width)
        return Grid(grid.name, grid.is_hidden, partial(_values, self._runs), merged)

    def start(self, tag: str, attributes: Attributes) -> None:
        """Handle an opening tag: track the current row and cell."""
        if tag in _CELLS:
            self._cell, self._paragraphs = attributes, []
        elif tag in ("text:p", "text:h"):
            self._paragraphs.append([])
            self._in_paragraph = True
        elif tag in ("text:s", "text:tab", "text:line-break"):
            self.text(" " * min(_count(attributes, "text:c"), _MAX_SPACES))
        elif tag == "table:table-row":
            self._top = self._bottom + 1
            self._bottom += _count(attributes, "table:number-rows-repeated")
            self._row_style = attributes.get("table:default-cell-style-name", "")
            self._column, self._cells = 0, []
        elif tag == "table:table-column":
            columns = _count(attributes, "table:number-columns-repeated")
            self._column_ends.append(self._column_ends[-1] + columns)
            self._column_styles.insert(-1, attributes.get("table:default-cell-style-name", ""))

    def text(self, text: str) -> None:
        """Handle text: keep it if it is in a cell's paragraph."""
        if self._in_paragraph:
            self._paragraphs[-1].append(text)

    def end(self, tag: str) -> None:
        """Handle a closing tag: keep a filled cell or row."""
        if tag in _CELLS:
            self._end_cell(_count(self._cell, "table:number-columns-repeated"))
        elif tag in ("text:p", "text:h"):
            self._in_paragraph = False
        elif tag == "table:table-row" and self._cells:
            self._runs.append((self._top, self._bottom, self._cells))

    def _end_cell(self, repeats: int) -> None:
        left = self._column
        self._column += repeats
        rows = _count(self._cell, "table:number-rows-spanned")
        columns = _count(self._cell, "table:number-columns-spanned")
        value = self._value()
        if value == "":
            return
        # A repeated cell counts as one filled cell. Otherwise a few bytes could claim millions.
        self._span.fill(self._bottom, self._column)
        self._cells += [""] * (left - len(self._cells))
        for column in range(left, self._column):
            self._cells.append(value if isinstance(value, str) else self._shown(value, column))
        if rows > 1 or columns > 1:
            self._merged += (
                MergedRange(top, top + rows - 1, left, left + columns - 1)
                for top in range(self._top, self._bottom + 1, rows)
            )

    def _value(self) -> str | float:
        cell, shown = self._cell, "\n".join(map("".join, self._paragraphs))
        if cell.get("calcext:value-type") == "error":
            return shown or "#VALUE!"
        if (value := cell.get("office:value")) and cell.get("office:value-type") != "string":
            return float(value)
        if day := cell.get("office:date-value"):
            return day.removesuffix("T00:00:00")
        if duration := _DURATION.fullmatch(cell.get("office:time-value", "")):
            return ":".join(part.zfill(2) for part in duration.groups())
        if truth := cell.get("office:boolean-value"):
            return truth.title()
        # A formula whose result is "" has an empty paragraph, or a type.
        if "table:formula" in cell and not self._paragraphs and "office:value-type" not in cell:
            return UNCALCULATED
        return cell.get("office:string-value") or shown

    def _shown(self, number: float, column: int) -> str:
        style = self._cell.get("table:style-name") or self._row_style
        style = style or self._column_styles[bisect_right(self._column_ends, column) - 1]
        code = self._styles.code(style)
        if self._cell.get("office:value-type") == "percentage" and "%" not in code:
            code = "0%"
        return shown_text(number, code) or number_text(number)


def _count(attributes: Attributes, name: str) -> int:
    return max(int(attributes.get(name, 1)), 1)


def _values(runs: list[tuple[int, int, list[str]]]) -> Iterator[Sequence[Any]]:
    done = 0
    for top, bottom, cells in runs:
        yield from repeat((), top - 1 - done)
        yield from repeat(cells, bottom + 1 - top)
        done = bottom
