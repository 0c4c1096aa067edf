"""Walks the rows under a header, and leaves out those that are no data, with a warning."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from cdc_ld.formats.table.cells import Figures, clean_cell, day_readings, is_placeholder
from cdc_ld.formats.table.grid import CoveredCell
from cdc_ld.formats.table.header import bind
from cdc_ld.formats.table.header_search import SourceTable, title_lines
from cdc_ld.formats.table.names import header_key, header_names, stacked_names
from cdc_ld.formats.table.sheet import column_letters
from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.dates import dates_within
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, counted, quoted

Fault = tuple[ProblemCode, str]
"""The code and the message of an error that refuses a row."""
Origin = tuple[str | None, dict[str, int] | None, list[Fault]]
"""What is known about a row besides its cells: its column, the row of each figure, its faults."""
DataRow = tuple[int, list[str], Origin | None]
"""A row's number, its cells, which are at least as many as the columns, and its `Origin`."""

_SPLIT_NUMBER = re.compile(r"-?[0-9]{1,3},[0-9]{3}(\.[0-9]+)?")
_PROSE = re.compile(r"[^\W\d]{2}.* ")
_NOTE_LABEL = re.compile(
    r"[*†‡]+( .*)?|\(?(foot|end)?notes?\b.*|(data )?(sources?|as of)\b.*|"
    r"(key|legend|definitions?):?|"
    r"(last |report |date )?(updated|prepared|printed|generated|extracted|refreshed|run)\b.*",
    re.IGNORECASE,
)
_MAX_LISTED = 10


class RowWarnings:
    """Collects warnings about the rows of a sheet, and merges those that are the same."""

    def __init__(self, location: SourceLocation) -> None:
        self._location = location
        self._rows: dict[tuple[ProblemCode, str, str | None], set[int]] = {}

    def add(self, number: int, code: ProblemCode, text: str, value: str | None = None) -> None:
        """Record a warning about a row. `text` has no full stop."""
        self._rows.setdefault((code, text, value), set()).add(number)

    def skip(self, number: int, reason: str) -> None:
        """Record that a row is skipped."""
        self.add(number, "skipped-row", f"the row is skipped: {reason}")

    def problems(self) -> Iterator[Problem]:
        """Yield each warning once, at its first row."""
        for (code, text, value), rows in self._rows.items():
            first, *more = sorted(rows)
            listed = ", ".join(map(str, more[:_MAX_LISTED])) + (", …" if more[_MAX_LISTED:] else "")
            also = f" The same in {counted(len(more), 'more row')}: {listed}" if more else ""
            yield replace(self._location, row=first).warning(code, f"{text}.{also}", value=value)


class Body:
    """The data rows of a table, without blank rows, repeated headers, notes and skipped rows.

    Two faults can be told only from the widths of all rows, so they appear from the second pass on.
    """

    def __init__(self, table: SourceTable, warnings: RowWarnings) -> None:
        self._table = table
        self._header = table.header
        self._sheet = table.sheet
        self._warnings = warnings
        self._figures = Figures()
        self._figure_columns = table.figure_columns
        self._header_keys = [_keys(cells) for _, cells in table.header_rows]
        names = stacked_names([cells for _, cells in table.header_rows])
        self._width = max(
            len(names), len(table.header.names), *(i + 1 for i in table.figure_columns)
        )
        taken = {*table.figure_columns, *table.header.used}
        self._unnamed = [i for i, name in enumerate(names) if not name and i not in taken]
        self._widths: dict[int, int] = {}
        self._usual_width = self._last_row = 0

    @property
    def is_empty(self) -> bool:
        """Return whether the first pass found nothing under the header."""
        return not self._widths

    def rows(self) -> Iterator[DataRow]:
        """Yield the data rows."""
        header, figures, width = self._header, self._figures, self._width
        first = self._figure_columns[0] if self._figure_columns else 0
        anchor, anchor_text = self._anchor()
        widths: dict[int, int] = defaultdict(int)
        notes: list[str] = []
        previous: list[str] = []
        is_after_gap, last_row = False, 0
        for number, cells in self._table.rows():
            if not "".join(cells).strip():
                is_after_gap = True
                continue
            length, last_row = len(cells), number
            widths[length] += 1
            if length < width:
                cells += [""] * (width - length)
            has_figure = figures[cells[first]] is not None or self._has_figure(cells)
            if (not has_figure or cells[anchor] == anchor_text) and self._is_header(number, cells):
                self._refuse_other_date(number, notes)
                continue
            if not has_figure and self._is_note(cells, is_after_gap or bool(notes)):
                notes.append(" ".join(dict.fromkeys(cells)))
                self._warnings.skip(number, "it is a note, with no figures")
                continue
            if notes or is_after_gap:
                notes, is_after_gap = [], False
            for index in header.fill_down if previous else ():
                cells[index] = cells[index].strip() or previous[index]
            previous = cells
            if header.skips and self._is_skipped(number, cells):
                continue
            fault = self._width_fault(number, cells, length) if length != width else None
            for index in self._unnamed:
                self._warn_unnamed(number, cells, index)
            if self._sheet.merged:
                fault = fault or self._merged_fault(cells)
                cells = list(map(str, cells))
            if length > width and not fault:
                del cells[width:]
            yield number, cells, (None, None, [fault]) if fault else None
        self._widths, self._last_row = widths, last_row
        self._usual_width = max(widths, key=widths.__getitem__, default=0)

    def _anchor(self) -> tuple[int, str | None]:
        """Return a column and its header, by which a second header of dates or ids is noticed."""
        pivot, last = self._table.pivot, self._table.header_rows[-1:]
        known = [*self._header.published, *(pivot.measure_columns if pivot else ())]
        texts = ((i, cells[i]) for _, cells in last for i in known if i < len(cells) and cells[i])
        return next(texts, (0, None))

    def _has_figure(self, cells: list[str]) -> bool:
        return any(self._figures[cells[index]] is not None for index in self._figure_columns)

    def _is_header(self, number: int, cells: list[str]) -> bool:
        """Return whether a row repeats the header, as happens in concatenated files.

        Raise `UnreadableError` if the row is a different header.
        """
        first = next(cell for cell in cells if cell.strip())
        if not any(
            header_key(cell) in keys
            for keys in self._header_keys
            for cell in (first, *cells[:3])
            if cell
        ):
            return False
        if _keys(cells) in self._header_keys:
            return True
        anchor, text = self._anchor()
        header = self._header
        is_other = self._table.pivot and cells[anchor] == text
        if is_other or bind(header.mapping, stacked_names([cells]), header.location).fits:
            raise UnreadableError(
                header.location.file,
                "misplaced-header",
                f"a second header starts here, unlike the one in row {header.location.row}. "
                "Put each table in a file or sheet of its own.",
                number,
            )
        return False

    def _refuse_other_date(self, number: int, notes: list[str]) -> None:
        """Raise `UnreadableError` if a repeated header has a title with a date of its own."""
        if self._table.has_date or not notes:
            return
        first, here = (
            {day_readings(text) for line in lines for text in dates_within(line)}
            for lines in (title_lines(self._sheet, self._table.first_row), notes)
        )
        if here - first:
            raise UnreadableError(
                self._sheet.location.file,
                "misplaced-header",
                "a second table starts here, under another date. Put each day in a sheet of its "
                "own, or give the rows a date column.",
                number,
            )

    def _is_note(self, cells: list[str], is_set_apart: bool) -> bool:
        """Return whether a row with no figures is a note. If in doubt, it is left to be refused."""
        texts = list(dict.fromkeys(filter(None, map(clean_cell, cells))))
        if not texts or not self._figure_columns:
            return False
        under_figures = (clean_cell(cells[index]) for index in self._figure_columns)
        if not all(is_placeholder(t) or t == texts[0] or _PROSE.search(t) for t in under_figures):
            return False
        column = self._header.date_column
        is_dated = column is not None and any(day_readings(clean_cell(cells[column])))
        if _NOTE_LABEL.fullmatch(texts[0]) and (is_set_apart or not is_dated):
            return True
        has_prose = any(map(_PROSE.search, texts))
        return has_prose and not is_dated and (is_set_apart or len(texts) == 1)

    def _is_skipped(self, number: int, cells: list[str]) -> bool:
        for index, skip in self._header.skips:
            text = clean_cell(cells[index])
            if skip.matches(text):
                why = f" ({skip.reason})" if skip.reason else ""
                self._warnings.skip(number, f"{self._header.names[index]} is {quoted(text)}{why}")
                return True
        return False

    def _width_fault(self, number: int, cells: list[str], length: int) -> Fault | None:
        """Return the error for a row wider or narrower than the header, or None if readable."""
        delimiter, width = self._sheet.delimiter, self._width
        if delimiter is None:
            for index in range(width, length):
                self._warn_unnamed(number, cells, index)
            return None
        sizes = f"the row has {length} cells and the header {width}"
        if length < width:
            if not self._widths:
                return None
            is_last = number == self._last_row and self._sheet.ends_in_mid_line
            if is_last and self._widths[length] == 1:
                return "ragged-row", f"{sizes}, and the file ends there. It looks cut short."
            note = "the row has fewer cells than the header; the last are read as blank"
            self._warnings.add(number, "ragged-row", note)
            return None
        pairs = pairwise(cells) if delimiter == "," and 0 < self._usual_width < length else ()
        if "".join(cells[width:]).strip() or any(
            _SPLIT_NUMBER.fullmatch(",".join(p)) for p in pairs
        ):
            return "ragged-row", (
                f"{sizes}. Put quotation marks around a name or number that holds a "
                f"{quoted(delimiter)}, or give the last column a header."
            )
        return None

    def _warn_unnamed(self, number: int, cells: list[str], index: int) -> None:
        if cells[index].strip() and not isinstance(cells[index], CoveredCell):
            note = f"column {column_letters(index)} has no header, so it is not published"
            self._warnings.add(number, "unknown-column", note)

    def _merged_fault(self, cells: list[str]) -> Fault | None:
        """Return an error if a figure is merged over anything but the days of one hospital."""
        header, pivot, day = self._header, self._table.pivot, self._header.mapping.date_field
        whose = [
            *header.hospital_columns,
            *header.sum_over,
            *(pivot.measure_columns if pivot else ()),
        ]
        by_day = (
            {v.index: v.measure for v in pivot.values}
            if pivot and day and pivot.across == day.name
            else {}
        )
        for index in self._figure_columns:
            cell = cells[index]
            if isinstance(cell, CoveredCell) and self._figures[cell] is not None:
                start, above = cell.block.first_column, cell.first_row
                is_same_column = start == index or by_day.get(start, 0) == by_day.get(index, 1)
                if not is_same_column or any(above[i : i + 1] != [cells[i]] for i in whose):
                    return "invalid-value", (
                        f"the cell in column {column_letters(index)} is merged with "
                        f"{column_letters(start)}{cell.block.first_row}, so it is unclear whose "
                        f"figure {quoted(cell)} is. Unmerge them, and give each its own figure."
                    )
        return None


def _keys(cells: list[str]) -> list[str]:
    return list(map(header_key, header_names(cells)))
