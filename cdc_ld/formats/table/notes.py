"""Tells the notes, headings and repeated headers among a table's rows from its data."""

import re

from cdc_ld.formats.table.cells import clean_cell, day_readings, is_placeholder
from cdc_ld.formats.table.header import bind
from cdc_ld.formats.table.header_search import SourceTable, title_lines
from cdc_ld.formats.table.names import header_key, header_names, stacked_names
from cdc_ld.formats.table.totals.labels import Label, classify
from cdc_ld.model.dates import dates_within
from cdc_ld.model.errors import UnreadableError

_PROSE = re.compile(r"(?m)^(?>.*?[^\W\d]{2}).* ")  # anchored, so that a long word is scanned once
_NOTE_LABEL = re.compile(
    r"[*†‡]+( .*)?|.{1,40}:|"
    r"\(?((foot|end)?notes?|(data )?(sources?|as of)|key|legend|definitions?|contact|page|version|"
    r"(row|record) count|rows|records|report date|"
    r"(last |report |date )?(updated|prepared|printed|generated|extracted|refreshed|run))"
    r"( ?[:.)\d].*| (on|by|at|from|date)\b.*)?",
    re.IGNORECASE,
)


def texts_of(cells: list[str]) -> list[str]:
    """Return the different texts in a row. A merged cell gives only one."""
    return list(dict.fromkeys(filter(None, map(clean_cell, cells))))


def has_note_label(cells: list[str]) -> bool:
    """Return whether a row starts as notes do, with "Source", "Page" or a colon, for example."""
    return any(_NOTE_LABEL.fullmatch(text) for text in texts_of(cells)[:1])


class Notes:
    """Recognises the rows of one table that are no data."""

    def __init__(self, table: SourceTable) -> None:
        self._table = table
        self._header = table.header
        self._figure_columns = table.figure_columns
        self._header_keys = [_keys(cells) for _, cells in table.header_rows]
        known = [*table.header.published, *table.measure_columns]
        last = table.header_rows[-1][1] if table.header_rows else []
        self.anchor = next(((i, last[i]) for i in known if i < len(last) and last[i]), (0, None))
        """A column and its header, by which a second header that holds numbers is noticed."""

    def is_header(self, number: int, cells: list[str]) -> bool:
        """Return whether a row repeats the header, as happens in concatenated files.

        Raise `UnreadableError` if the row is a different header.
        """
        if _keys(cells) in self._header_keys:
            return True
        header, (anchor, text) = self._header, self.anchor
        first = {header_key(cell) for cell in (*cells[:3], *texts_of(cells)[:1])} - {""}
        is_other = any(not first.isdisjoint(keys) for keys in self._header_keys) and (
            (self._table.pivot and cells[anchor] == text)
            or bind(header.mapping, stacked_names([cells]), header.location).fits
        )
        if is_other or any(_is_written_date(cells[v.index]) for v in self._table.dates_across):
            raise UnreadableError(
                header.location.file,
                "misplaced-header",
                f"a second header starts here, unlike the one in row {header.location.row}. "
                "Put each table in a file or sheet of its own.",
                number,
            )
        return False

    def is_note(self, cells: list[str], is_set_apart: bool) -> bool:
        """Return whether a row with no figures is a note. If in doubt, it is left to be refused."""
        texts, column = texts_of(cells), self._header.date_column
        if not texts or not self._figure_columns:
            return False
        is_dated = column is not None and any(day_readings(clean_cell(cells[column])))
        if has_note_label(cells) and (is_set_apart or not is_dated):
            return True
        under_figures = (clean_cell(cells[index]) for index in self._figure_columns)
        if is_dated or not all(
            is_placeholder(text) or text == texts[0] or _PROSE.search(text)
            for text in under_figures
        ):
            return False
        if len(texts) == 1:
            return bool(_PROSE.search(texts[0])) or _is_written_date(texts[0])
        is_hospital = classify(texts[0]) is Label.HOSPITAL
        return is_set_apart and not is_hospital and any(map(_PROSE.search, texts))

    def refuse_other_date(self, number: int, notes: list[str]) -> None:
        """Raise `UnreadableError` if notes above a row date it otherwise than the title does."""
        table = self._table
        here = set() if table.has_date else _days_in(notes)
        if here and here - _days_in(title_lines(table.sheet, table.first_row)):
            raise UnreadableError(
                table.sheet.location.file,
                "misplaced-header",
                "the rows from here on are under another date. Put each day in a sheet of its "
                "own, or give the rows a date column.",
                number,
            )


def _days_in(lines: list[str]) -> set[object]:
    return {day_readings(text) for line in lines for text in dates_within(line)}


def _is_written_date(cell: str) -> bool:
    text = clean_cell(cell)
    return not text.replace(".", "", 1).isdigit() and any(day_readings(text))


def _keys(cells: list[str]) -> list[str]:
    return list(map(header_key, header_names(cells)))
