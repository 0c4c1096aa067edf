"""Reads table files: finds the rows that are data, and warns about the rows that it skips."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise

from cdc_ld.formats.table.cells import clean_cell
from cdc_ld.formats.table.delimited import delimited_sheet
from cdc_ld.formats.table.header import Header, find_header, header_warnings
from cdc_ld.formats.table.hospitals import is_total
from cdc_ld.formats.table.mapping import candidate_mappings
from cdc_ld.formats.table.rows import RowReader
from cdc_ld.formats.table.sheet import Row, Sheet, column_letters
from cdc_ld.formats.table.starter import unknown_layout
from cdc_ld.formats.table.survey import Survey, detect_date_order, survey
from cdc_ld.formats.table.workbook import is_workbook, workbook_sheets
from cdc_ld.model.advice import option
from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.entry import DateOrder, Entry, InputFile, Limits, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, counted, quoted

_SPLIT_NUMBER = re.compile(r"-?[0-9]{1,3},[0-9]{3}(\.[0-9]+)?")
_TOTAL = "it is a total, not a hospital"


def open_sheets(file: InputFile, limits: Limits) -> tuple[list[Sheet], list[Problem]]:
    """Return a file's sheets, of which there is at least one, and warnings about the file."""
    if not is_workbook(file):
        return [delimited_sheet(file, limits)], []
    sheets, notes = workbook_sheets(file, limits)
    if not sheets:
        hidden = "".join(f" {note.message[0].upper()}{note.message[1:]}" for note in notes)
        raise UnreadableError(file.name, "no-data", f"the workbook is empty.{hidden}")
    return sheets, notes


def read_sheets(sheets: Sequence[Sheet], options: ReadOptions) -> Iterator[Entry | Problem]:
    """Yield the entries in the sheets of one file, and the warnings about them."""
    mappings = candidate_mappings(options.mapping, options.site_mappings)
    headers = [(sheet, find_header(sheet, mappings)) for sheet in sheets]
    tables = [(sheet, header, survey(sheet, header)) for sheet, header in headers if header]
    if not tables:
        raise unknown_layout(sheets, mappings)
    if not any(found.widths for _, _, found in tables):
        raise UnreadableError(
            sheets[0].location.file, "no-data", "there is a header, and no row below it."
        )
    for sheet, header in headers:
        yield from sheet.notes
        if header is None:
            yield sheet.location.warning(
                "skipped-sheet", "it has no header that cdc-ld knows, so it is skipped."
            )
    dates = {text: row for _, _, found in tables for text, row in found.dates.items()}
    order, notes = detect_date_order(dates, sheets[0], options.date_order)
    yield from notes
    for sheet, header, found in tables:
        yield from header_warnings(header)
        yield from _TableReader(sheet, header, found, order, options).entries()


def read_rows(
    name: str, rows: Callable[[], Iterator[Row]], options: ReadOptions
) -> Iterator[Entry | Problem]:
    """Yield the entries of a table in NHSN's layout that is in memory, and not in a file."""
    return read_sheets([Sheet(SourceLocation(name), rows, ",")], replace(options, mapping="nhsn"))


class _TableReader:
    """Reads the rows under one header."""

    def __init__(
        self, sheet: Sheet, header: Header, found: Survey, order: DateOrder, options: ReadOptions
    ) -> None:
        self._sheet = sheet
        self._header = header
        self._survey = found
        self._progress = options.progress
        self._reader = RowReader(header, order, sheet.delimiter or ",", options.hospital)
        self._width = len(header.names)
        self._usual_width = max(found.widths, key=found.widths.__getitem__, default=0)
        self._unnamed = [index for index, name in enumerate(header.names) if not name]
        self._date_column = header.date_column
        self._warning_rows: dict[tuple[ProblemCode, str], list[int]] = {}
        if not self._reader.hospitals.can_identify:
            raise UnreadableError(
                sheet.location.file,
                "unknown-hospital",
                "the file does not say which hospital it is about. Add a column orgid or "
                f"facilityId, or name the hospital with {option('hospital', 'ID')}.",
            )

    def entries(self) -> Iterator[Entry | Problem]:
        """Yield an entry for each row of data, and then the warnings about rows."""
        file, part, last = (
            self._sheet.location.file,
            self._sheet.location.part,
            self._survey.last_row,
        )
        for number, cells in islice(self._sheet.rows(), self._header.location.row, None):
            if number % 1000 == 0 or number == last:
                self._progress(f"Checking {file}", number, last)
            if "".join(cells).strip() and number not in self._survey.repeated_headers:
                entry = self._entry(SourceLocation(file, number, part), number, cells)
                if entry:
                    yield entry
        for (code, note), rows in self._warning_rows.items():
            also = f" The same in {counted(len(rows) - 1, 'more row')}" if rows[1:] else ""
            listed = ", ".join(map(str, rows[1:11])) + (", …" if rows[11:] else "")
            location = replace(self._sheet.location, row=rows[0])
            yield location.warning(code, f"{note}.{also}: {listed}" if also else f"{note}.")

    def _entry(self, location: SourceLocation, number: int, cells: list[str]) -> Entry | None:
        length = len(cells)
        if length < self._width:
            cells += [""] * (self._width - length)
        reason = self._reason_to_skip(cells) if self._header.skips else None
        entry = None if reason else self._reader.read(location, cells)
        if entry and (entry.report is None or entry.hospital is None):
            reason = self._reason_not_data(cells, entry)
        if reason or entry is None:
            self._warn(number, "skipped-row", f"the row is skipped: {reason or _TOTAL}")
            return None
        if length != self._width and (message := self._width_error(number, cells, length)):
            # Its cells are under the wrong headers, so its other problems would mislead.
            return replace(entry, report=None, problems=[location.error("ragged-row", message)])
        del cells[self._width :]
        for index in self._unnamed:
            if cells[index].strip():
                self._warn_unnamed(number, index)
        return entry

    def _reason_to_skip(self, cells: list[str]) -> str | None:
        for index, skip in self._header.skips:
            text = clean_cell(cells[index])
            if skip.matches(text):
                why = f" ({skip.reason})" if skip.reason else ""
                return f"{self._header.names[index]} is {quoted(text)}{why}"
        return None

    def _reason_not_data(self, cells: list[str], entry: Entry) -> str | None:
        """Return why an incomplete row is only a total or a note, or None if it may be data."""
        if not entry.problems and entry.hospital and entry.hospital.details:
            return None
        texts = [text for cell in cells if (text := clean_cell(cell))]
        # A hospital's row with a mistyped date stays an error, even if one of its cells is "All".
        is_labelled = any(not p.value or is_total(p.value) for p in entry.problems)
        if is_labelled and any(map(is_total, texts)):
            return _TOTAL
        is_prose = len(texts) == 1 and re.search(r"[^\W\d]{2}.* ", texts[0])
        return "it is a note, with no figures" if is_prose else None

    def _width_error(self, number: int, cells: list[str], length: int) -> str | None:
        """Return the error for a row wider or narrower than the header, or None if readable."""
        sizes = f"the row has {length} cells and the header {self._width}"
        if length < self._width:
            if self._sheet.delimiter is None:
                return None
            is_last = number == self._survey.last_row and self._sheet.ends_in_mid_line
            if is_last and self._survey.widths[length] == 1:
                return f"{sizes}, and the file ends there. It looks cut short."
            self._warn(
                number,
                "ragged-row",
                "the row has fewer cells than the header; the last are read as blank",
            )
            return None
        beyond = [i for i in range(self._width, length) if cells[i].strip()]
        if self._sheet.delimiter is None:
            for index in beyond:
                self._warn_unnamed(number, index)
            return None
        split = self._sheet.delimiter == "," and any(
            _SPLIT_NUMBER.fullmatch(",".join(pair)) for pair in pairwise(cells)
        )
        if beyond or (split and length > self._usual_width):
            return (
                f"{sizes}. Put quotation marks around a name or number that holds a "
                f"{quoted(self._sheet.delimiter)}, or give the last column a header."
            )
        return None

    def _warn_unnamed(self, number: int, index: int) -> None:
        self._warn(
            number,
            "unknown-column",
            f"column {column_letters(index)} has no header, so it is not published",
        )

    def _warn(self, number: int, code: ProblemCode, text: str) -> None:
        """Record a warning about a row. `entries` merges identical warnings."""
        self._warning_rows.setdefault((code, text), []).append(number)
