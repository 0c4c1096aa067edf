"""Reads the sheets of an xlsx workbook with calamine, after a scan of their XML.

calamine holds a sheet as a full grid, so one distant cell can use up all memory. It also reads an
error such as #REF!, and a formula that has no result, as a blank, and it ignores number formats.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

from cdc_ld.formats.table.cells import UNCALCULATED
from cdc_ld.formats.table.sheet import MergedRange
from cdc_ld.formats.table.workbooks.grid import (
    Grid,
    IsWanted,
    Span,
    check_sheet_count,
    usable_ranges,
)
from cdc_ld.formats.table.workbooks.number_formats import shown_text
from cdc_ld.formats.table.workbooks.shared_strings import MEMBER, SharedStrings
from cdc_ld.formats.table.workbooks.xml import Attributes, check_members, parse_member
from cdc_ld.model.entry import InputFile, Limits

BOOK = "xl/workbook.xml"
"""The member that every xlsx workbook has."""

_LINKS, _STYLES = "xl/_rels/workbook.xml.rels", "xl/styles.xml"
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}  # the other built-in ones change no meaning
_MAX_ELEMENTS = 1_000_000  # Excel allows 65,490 styles
_MAX_VALUE_LENGTH = 100  # only numbers and errors are needed whole
_REFERENCE = re.compile(r"([A-Za-z]{1,7})([0-9]{1,10})")

_Corrections = dict[int, list[tuple[int, str]]]
"""The column index and the text of each cell that calamine would misread, by row number."""


def xlsx_grids(file: InputFile, limits: Limits, is_wanted: IsWanted) -> Iterator[Grid]:
    """Yield each worksheet. Only the wanted ones are checked and loaded."""
    with zipfile.ZipFile(file.path) as archive:
        scans, hidden = _scan(archive, file, limits, is_wanted)
    with file.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
        for about in book.sheets_metadata:
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            scan = scans.get(about.name)
            if scan is None or not scan.span.height:
                yield Grid(about.name, about.name in hidden)
                continue
            values = partial(_values, book.get_sheet_by_name(about.name), scan)
            merged = usable_ranges(scan.merged, scan.span.height, scan.span.width)
            yield Grid(about.name, about.name in hidden, values, merged)


def _scan(
    archive: zipfile.ZipFile, file: InputFile, limits: Limits, is_wanted: IsWanted
) -> tuple[dict[str, "_SheetScan"], set[str]]:
    """Return the scan of each wanted sheet by its name, and the names of the hidden sheets."""
    members = {member.filename.lower(): member for member in archive.infolist()}
    check_members(file, [members[BOOK], members[_LINKS]], limits)
    book = _elements(archive, members[BOOK])
    links = _elements(archive, members[_LINKS])
    targets = {link["Id"]: link["Target"] for tag, link in links if tag == "Relationship"}
    sheets = [about for tag, about in book if tag == "sheet"]
    check_sheet_count(file.name, len(sheets))
    hidden = {about["name"] for about in sheets if about.get("state", "visible") != "visible"}
    paths = {about["name"]: _member_name(targets.get(about["id"], "")) for about in sheets}
    wanted = {name: path for name, path in paths.items() if is_wanted(name, name in hidden)}
    if len(paths) < len(sheets) or len(set(wanted.values())) < len(wanted):
        raise ValueError("two of its sheets have one name, or the same cells")
    if len(members) < len(archive.infolist()):  # calamine might read the one that is not scanned
        raise ValueError("it holds two parts with one name")
    # calamine may read any member but the worksheets that are not wanted.
    unread = {path for path in paths.values() if path.startswith("xl/worksheets/")}
    unread -= set(wanted.values())
    used = [member for member in archive.infolist() if member.filename.lower() not in unread]
    check_members(file, used, limits)
    for member in used:
        with archive.open(member) as content:  # this enforces the checksum and the declared size
            while content.read(1 << 20):
                pass
    formats = _formats(_elements(archive, members[_STYLES])) if _STYLES in members else {}
    # A program that writes formulas but cannot calculate them sets this, and stores 0 for each.
    is_stale = any(about.get("fullCalcOnLoad") in ("1", "true") for _, about in book)
    strings, scans, span = SharedStrings(file, limits), {}, None
    if MEMBER in members:
        strings.measure(archive, members[MEMBER])
    for name, path in wanted.items():
        span = Span(file.name, name, limits, span)
        scan = scans[name] = _SheetScan(span, strings, formats, is_stale)
        parse_member(archive, members[path], scan.start, scan.end, scan.text)
    return scans, hidden


def _member_name(target: str) -> str:
    return posixpath.normpath(posixpath.join("/xl", target))[1:].lower()


def _elements(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> list[tuple[str, Attributes]]:
    """Return the tag and attributes of every element in a small member, without prefixes."""
    found: list[tuple[str, Attributes]] = []

    def start(tag: str, attributes: Attributes) -> None:
        if len(found) == _MAX_ELEMENTS:
            raise ValueError(f"a list of its styles or sheets has over {_MAX_ELEMENTS:,} elements")
        plain = {name.rpartition(":")[2]: value for name, value in attributes.items()}
        found.append((tag.rpartition(":")[2], plain))

    parse_member(archive, member, start)
    return found


def _formats(styles: list[tuple[str, Attributes]]) -> dict[str, str]:
    """Return the code of each cell style's number format, by the style's index."""
    codes, ids, group = dict(_BUILT_IN_FORMATS), [], ""
    for tag, about in styles:
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            group = tag
        elif (group, tag) == ("numFmts", "numFmt"):
            codes[about.get("numFmtId", "")] = about.get("formatCode", "General")
        elif (group, tag) == ("cellXfs", "xf"):
            ids.append(about.get("numFmtId", "0"))
    return {str(index): codes[id] for index, id in enumerate(ids) if id in codes}


def _values(sheet: CalamineSheet, scan: "_SheetScan") -> Iterator[Sequence[Any]]:
    """Yield a sheet's rows, with the text of the cells that calamine misreads."""
    width = 0 if sheet.end is None else sheet.end[1] + 1
    rows = sheet.iter_rows() if width else iter(())
    height = 0 if sheet.end is None else sheet.end[0] + 1
    for number in range(1, max(height, scan.span.height) + 1):
        found = next(rows, [])
        # calamine keeps empty rows above the data, and drops empty columns to its left.
        values: list[Any] = [*[""] * (width - len(found)), *found]
        for index, text in scan.corrections.get(number, ()):
            values += [""] * (index + 1 - len(values))
            values[index] = text
        yield values


@lru_cache(maxsize=1 << 14)
def _column_number(letters: str) -> int:
    digits = (ord(letter) - ord("A") + 1 for letter in reversed(letters.upper()))
    return sum(digit * 26**power for power, digit in enumerate(digits))


class _SheetScan:
    """The expat handlers that measure one sheet, and collect what calamine would misread."""

    def __init__(
        self, span: Span, strings: SharedStrings, formats: Mapping[str, str], is_stale: bool
    ) -> None:
        self.span = span
        self.corrections: _Corrections = {}
        self.merged: list[MergedRange] = []
        self._strings, self._formats = strings, formats
        self._no_result = ("", "0") if is_stale else ("",)
        self._row = self._column = 0
        self._cell: Attributes = {}
        self._value = ""
        self._has_formula = self._in_value = False

    def start(self, tag: str, attributes: Attributes) -> None:
        """Handle an opening tag: track the current row and cell."""
        name = tag.rpartition(":")[2]
        self._in_value = name in ("v", "t")
        if name == "c":
            self._cell, self._value, self._has_formula = attributes, "", False
            self._column += 1
            if match := _REFERENCE.fullmatch(attributes.get("r", "")):
                self._row, self._column = int(match[2]), _column_number(match[1])
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif name == "f":
            self._has_formula = True
        elif name == "mergeCell":
            self._merge(_REFERENCE.findall(attributes.get("ref", "").replace("$", "")))

    def text(self, text: str) -> None:
        """Handle text: keep it if it is the current cell's value."""
        if self._in_value and len(self._value) < _MAX_VALUE_LENGTH:
            self._value += text

    def end(self, tag: str) -> None:
        """Handle a closing tag: count a filled cell, and record its text if that is special."""
        self._in_value = False
        if tag.rpartition(":")[2] != "c":
            return
        kind, text = self._cell.get("t", "n"), None
        if self._value or self._has_formula or kind in ("inlineStr", "e"):
            self.span.fill(self._row, self._column)
        if kind == "s" and self._value:
            self._strings.use(self._value)
        if kind == "e":
            text = self._value or "#VALUE!"
        elif self._has_formula and kind != "str" and self._value in self._no_result:
            text = UNCALCULATED
        elif kind == "n" and self._value and (code := self._formats.get(self._cell.get("s", "0"))):
            text = shown_text(float(self._value), code)
        if text is not None:
            self.corrections.setdefault(self._row, []).append((self._column - 1, text))

    def _merge(self, corners: list[tuple[str, str]]) -> None:
        if len(corners) == 2:
            left, right = sorted(_column_number(letters) - 1 for letters, _ in corners)
            top, bottom = sorted(int(digits) for _, digits in corners)
            self.merged.append(MergedRange(top, bottom, left, right))
