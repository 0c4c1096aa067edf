"""Walks the rows under a header, and leaves out those that are no data, with a warning."""

import re
from collections.abc import Iterator
from itertools import pairwise

from cdc_ld.formats.table.cells import Figures, clean_cell
from cdc_ld.formats.table.header_search import SourceTable
from cdc_ld.formats.table.mapping import ID_FIELD
from cdc_ld.formats.table.merged_cells import CoveredCell
from cdc_ld.formats.table.names import find_columns, stacked_names
from cdc_ld.formats.table.notes import Notes, has_note_label, texts_of
from cdc_ld.formats.table.outline import Outline
from cdc_ld.formats.table.row_warnings import RowWarnings
from cdc_ld.formats.table.sheet import column_letters
from cdc_ld.formats.table.totals.labels import is_total
from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.problems import quoted

Fault = tuple[ProblemCode, str]
"""The code and the message of an error that refuses a row."""
Origin = tuple[str | None, dict[str, int] | None, list[Fault]]
"""What is known about a row besides its cells: its column, the row of each figure, its faults."""
DataRow = tuple[int, list[str], Origin | None]
"""A row's number, its cells, which are at least as many as the columns, and its `Origin`."""

_SPLIT_NUMBER = re.compile(r"-?[0-9]{1,3},[0-9]{3}(\.[0-9]+)?")


class Body:
    """The data rows of a table, without blank rows, repeated headers, notes and skipped rows."""

    def __init__(self, table: SourceTable, outline: Outline, warnings: RowWarnings) -> None:
        self._table = table
        self._header = header = table.header
        self._sheet = table.sheet
        self._outline = outline
        self._warnings = warnings
        self._notes = Notes(table)
        self._figures = Figures()
        self._figure_columns = table.figure_columns
        names = stacked_names([cells for _, cells in table.header_rows])
        read = (*table.figure_columns, *table.measure_columns)  # a letter may be beyond the header
        self._width = max(len(names), len(header.names), *(i + 1 for i in read))
        self._usual_width = max(outline.widths, key=outline.widths.__getitem__, default=0)
        taken = {*table.figure_columns, *header.used, *table.measure_columns}
        self._unnamed = [i for i, name in enumerate(names) if not name and i not in taken]
        filled = (i for name in header.mapping.fill_down for i in find_columns(names, name))
        self._fill_down = [index for index in filled if index < self._width]

    def rows(self) -> Iterator[DataRow]:
        """Yield the data rows."""
        width = self._width
        for number, cells, length in self._without_notes():
            if self._header.skips and self._is_skipped(number, cells):
                continue
            fault = self._width_fault(number, cells, length) if length != width else None
            for index in self._unnamed:
                self._warn_unnamed(number, cells, index)
            if self._sheet.merged:
                fault = fault or self._merged_fault(cells)
                cells[:] = map(str, cells)
            if length > width and not fault:
                del cells[width:]
            yield number, cells, (None, None, [fault]) if fault else None

    def _without_notes(self) -> Iterator[tuple[int, list[str], int]]:
        """Yield each row that is no note or header, filled out, with the length that it had."""
        figures, columns, width = self._figures, self._figure_columns, self._width
        first, (anchor, anchor_text) = columns[0] if columns else 0, self._notes.anchor
        notes: list[str] = []
        above, is_set_apart = [""] * width, False
        for number, cells in self._table.rows():
            if not "".join(cells).strip():
                is_set_apart = True
                continue
            if (length := len(cells)) < width:
                cells += [""] * (width - length)
            has_figure = figures[cells[first]] is not None or self._has_figure(cells)
            may_be_header = not has_figure or cells[anchor] == anchor_text
            if may_be_header and self._notes.is_header(number, cells):
                continue
            if not has_figure and self._is_heading(cells):
                above = self._filled(cells, above)
                continue
            if (
                is_set_apart and self._is_labelled_note(cells)
                if has_figure
                else self._notes.is_note(cells, is_set_apart)
            ):
                notes.append(" ".join(texts_of(cells)))
                self._warnings.skip(number, "it is a note, and not a hospital's figures")
                is_set_apart = True
                continue
            if notes:
                self._notes.refuse_other_date(number, notes)
                notes = []
            is_set_apart = False
            if self._fill_down:
                above = self._filled(cells, above)
            yield number, cells, length

    def _has_figure(self, cells: list[str]) -> bool:
        return any(self._figures[cells[index]] is not None for index in self._figure_columns)

    def _is_labelled_note(self, cells: list[str]) -> bool:
        """Return whether a row is a label and one number, such as "Page, 1"."""
        return len(texts_of(cells)) <= 2 and has_note_label(cells)

    def _is_heading(self, cells: list[str]) -> bool:
        """Return whether a row has only what the rows below it are to be filled with."""
        if not self._fill_down or has_note_label(cells):
            return False
        return all(i in self._fill_down for i, cell in enumerate(cells) if cell.strip())

    def _filled(self, cells: list[str], above: list[str]) -> list[str]:
        """Fill a row's blanks from above, and return what the next row is to be filled from."""
        own = [i for f in (ID_FIELD, "facilityName") for i in self._header.columns.get(f, ())]
        is_other_hospital = any(cells[i].strip() not in ("", above[i].strip()) for i in own)
        for index in self._fill_down:
            if not cells[index].strip() and not (is_other_hospital and index in own):
                cells[index] = "" if is_total(above[index]) else above[index]
        return list(cells)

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
            is_last = number == self._outline.last_row and self._sheet.ends_in_mid_line
            if is_last and self._outline.widths[length] == 1:
                return "ragged-row", f"{sizes}, and the file ends there. It looks cut short."
            note = "the row has fewer cells than the header; the last are read as blank"
            self._warnings.add(number, "ragged-row", note)
            return None
        pairs = pairwise(cells) if delimiter == "," and self._usual_width < length else ()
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
        header = self._header
        whose = [*header.hospital_columns, *header.sum_over, *self._table.measure_columns]
        by_day = {each.index: each.measure for each in self._table.dates_across}
        for index in self._figure_columns:
            cell = cells[index]
            if isinstance(cell, CoveredCell) and self._figures[cell] is not None:
                start, above = cell.block.first_column, cell.first_row
                is_same_column = start == index or by_day.get(start, 0) == by_day.get(index, 1)
                if not is_same_column or any(above[i : i + 1] != [cells[i]] for i in whose):
                    cells[index] = f"{cell} (merged)"  # so that a rejects file must be corrected
                    return "invalid-value", (
                        f"the cell in column {column_letters(index)} is merged with "
                        f"{column_letters(start)}{cell.block.first_row}, so it is unclear whose "
                        f"figure {quoted(cell)} is. Unmerge them, and give each its own figure."
                    )
        return None
