"""Scans the XML of an xlsx or ods workbook for size and error cells, before calamine loads it.

calamine holds a sheet as a full grid, so one distant cell can use up all memory. It also reads an
error such as #REF!, and a formula that has no result, as a blank.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from python_calamine import PasswordError

from cdc_ld.formats.table.cells import UNCALCULATED
from cdc_ld.formats.table.sheet import column_letters, too_many_columns
from cdc_ld.formats.unpacking import refuse_bomb, too_large
from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import quoted

ErrorCells = dict[int, list[tuple[int, str]]]
"""The column index and the text of each cell whose value is an error, by row number."""

Attributes = dict[str, str]

_REFERENCE = re.compile(r"([A-Za-z]{1,7})([0-9]{1,10})")
_CELL_BYTES = 32
_MAX_UNCHECKED_SPAN = 2_000_000
_MAX_CELLS_PER_FILLED = 100


def scan_workbook(file: InputFile, limits: Limits) -> dict[str, ErrorCells]:
    """Return each sheet's error cells, by the sheet's name.

    Raise `UnreadableError` if the workbook would not fit in memory.
    """
    with zipfile.ZipFile(file.path) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        if size > limits.document_bytes:
            what = "unpacked, the workbook is"
            raise too_large(file.name, what, limits.document_bytes, "max_document_mb")
        refuse_bomb(file.name, file.path.stat().st_size, size)
        if any(member.flag_bits & 1 for member in members):
            raise PasswordError
        if broken := archive.testzip():  # this also enforces each member's declared size
            raise zipfile.BadZipFile(f"{quoted(broken)} is corrupt")
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return _scan_xlsx(archive, file.name, limits)
        if "content.xml" in names:
            scan = _OdsScan(file.name, limits)
            _parse(archive, "content.xml", scan.start, scan.end, scan.text)
            return scan.error_cells
    raise UnreadableError(
        file.name,
        "unknown-format",
        "this is a zip file, but no xlsx or ods workbook. Unpack it, or save it as xlsx or CSV.",
    )


def _parse(
    archive: zipfile.ZipFile,
    member: str,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.CharacterDataHandler = text
    with archive.open(member) as content:
        parser.ParseFile(content)


def _elements(archive: zipfile.ZipFile, member: str) -> list[tuple[str, Attributes]]:
    """Return the tag and attributes of every element in a small member, without prefixes."""
    found = []

    def start(tag: str, attributes: Attributes) -> None:
        plain = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        found.append((tag.rpartition(":")[2], plain))

    _parse(archive, member, start)
    return found


class _Span:
    """The rectangle around a sheet's filled cells."""

    def __init__(self, file: str, sheet: str, limits: Limits) -> None:
        self._file, self._sheet, self._limits = file, sheet, limits
        self._width = self._height = self._filled = 0

    def fill(self, row: int, column: int) -> None:
        """Count a filled cell, and raise `UnreadableError` if the rectangle grows too large."""
        self._filled += 1
        if column <= self._width and row <= self._height:
            return
        if column > self._limits.columns:
            raise too_many_columns(self._file, self._limits, row)
        self._width, self._height = max(self._width, column), max(self._height, row)
        span = self._width * self._height
        is_sparse = span > max(_MAX_UNCHECKED_SPAN, self._filled * _MAX_CELLS_PER_FILLED)
        if is_sparse or span * _CELL_BYTES > self._limits.document_bytes * 2:
            advice = "Delete stray cells" if is_sparse else "Raise the setting max_document_mb"
            raise UnreadableError(
                self._file,
                "too-large",
                f"with the cell {column_letters(column - 1)}{row}, the sheet {quoted(self._sheet)} "
                f"spans {self._height:,} rows and {self._width:,} columns, too many to load. "
                f"{advice}, or save it as CSV.",
            )


def _scan_xlsx(archive: zipfile.ZipFile, file: str, limits: Limits) -> dict[str, ErrorCells]:
    book = _elements(archive, "xl/workbook.xml")
    links = _elements(archive, "xl/_rels/workbook.xml.rels")
    targets = {link["Id"]: link["Target"] for tag, link in links if tag == "Relationship"}
    members = {name.lower(): name for name in archive.namelist()}
    # A program that writes formulas but cannot calculate them sets this, and stores 0 for each.
    is_stale = any(about.get("fullCalcOnLoad") in ("1", "true") for _, about in book)
    error_cells = {}
    for tag, about in book:
        if tag == "sheet" and about.get("state", "visible") == "visible":
            path = posixpath.normpath(posixpath.join("/xl", targets[about["id"]]))
            scan = _XlsxScan(_Span(file, about["name"], limits), is_stale)
            _parse(archive, members[path[1:].lower()], scan.start, scan.end, scan.text)
            error_cells[about["name"]] = scan.error_cells
    return error_cells


class _XlsxScan:
    """The expat handlers that measure one xlsx sheet and collect its error cells."""

    def __init__(self, span: _Span, is_stale: bool) -> None:
        self.error_cells: ErrorCells = {}
        self._span = span
        self._no_result = ("", "0") if is_stale else ("",)
        self._columns: dict[str, int] = {}
        self._row = self._column = 0
        self._kind = self._value = ""
        self._has_formula = self._in_value = False

    def start(self, tag: str, attributes: Attributes) -> None:
        """Handle an opening tag: track the current row and cell."""
        name = tag.rpartition(":")[2]
        self._in_value = name in ("v", "t")
        if name == "c":
            self._kind, self._value, self._has_formula = attributes.get("t", ""), "", False
            self._column += 1
            if match := _REFERENCE.fullmatch(attributes.get("r", "")):
                self._row, self._column = int(match[2]), self._column_number(match[1])
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif name == "f":
            self._has_formula = True

    def text(self, text: str) -> None:
        """Handle text: keep it if it is the current cell's value."""
        if self._in_value:
            self._value = text

    def end(self, tag: str) -> None:
        """Handle a closing tag: count a filled cell, and record it if it is an error."""
        self._in_value = False
        if tag.rpartition(":")[2] != "c":
            return
        if self._value or self._has_formula or self._kind == "inlineStr":
            self._span.fill(self._row, self._column)
        if self._kind == "e":
            error = self._value or "#VALUE!"
        elif self._has_formula and self._kind != "str" and self._value in self._no_result:
            error = UNCALCULATED
        else:
            return
        self.error_cells.setdefault(self._row, []).append((self._column - 1, error))

    def _column_number(self, letters: str) -> int:
        if letters not in self._columns:
            digits = (ord(letter) - ord("A") + 1 for letter in reversed(letters.upper()))
            self._columns[letters] = sum(digit * 26**power for power, digit in enumerate(digits))
        return self._columns[letters]


class _OdsScan:
    """The expat handlers that measure every sheet of an ods file and collect its error cells.

    Like calamine, they assume OpenDocument's usual namespace prefixes.
    """

    _CELLS = ("table:table-cell", "table:covered-table-cell")

    def __init__(self, file: str, limits: Limits) -> None:
        self.error_cells: dict[str, ErrorCells] = {}
        self._file, self._limits = file, limits
        self._span = _Span(file, "", limits)
        self._sheet_errors: ErrorCells = {}
        self._row = self._column = 0
        self._rows = 1
        self._cell: Attributes = {}
        self._text = ""
        self._has_text = False

    def start(self, tag: str, attributes: Attributes) -> None:
        """Handle an opening tag: track the current sheet, row and cell."""
        if tag in self._CELLS:
            self._cell, self._text, self._has_text = attributes, "", False
        elif tag == "text:p":  # a formula whose result is "" has an empty one
            self._has_text = True
        elif tag == "table:table-row":
            self._rows = int(attributes.get("table:number-rows-repeated", 1))
            self._row, self._column = self._row + self._rows, 0
        elif tag == "table:table":
            name = attributes.get("table:name", "")
            self._span, self._row = _Span(self._file, name, self._limits), 0
            self._sheet_errors = self.error_cells[name] = {}

    def text(self, text: str) -> None:
        """Handle text: keep the current cell's last text that is not blank."""
        self._text = text.strip() or self._text

    def end(self, tag: str) -> None:
        """Handle a closing tag: count a filled cell, and record it if it is an error."""
        if tag not in self._CELLS:
            return
        cell = self._cell
        columns = int(cell.get("table:number-columns-repeated", 1))
        self._column += columns
        has_value = any(name.startswith("office:") for name in cell)
        if not has_value and "table:formula" not in cell:
            return
        # A repeated cell counts as one filled cell. Otherwise a few bytes could claim millions.
        self._span.fill(self._row, self._column)
        if cell.get("calcext:value-type") == "error":
            error = self._text or "#VALUE!"
        elif not has_value and not self._has_text:
            error = UNCALCULATED
        else:
            return
        for row in range(self._row - self._rows + 1, self._row + 1):
            own = self._sheet_errors.setdefault(row, [])
            own += [(index, error) for index in range(self._column - columns, self._column)]
