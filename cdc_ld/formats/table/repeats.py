"""Refuses rows of one hospital and day that may be parts of it, such as its wards.

Otherwise two wards with the same figures would count as one row that was sent twice.
"""

import re
from collections.abc import Sequence

from cdc_ld.formats.table.cells import Figures, clean_cell, day_readings
from cdc_ld.formats.table.header import Header
from cdc_ld.formats.table.names import ColumnFinder
from cdc_ld.formats.table.row_warnings import RowWarnings
from cdc_ld.model.advice import is_remote
from cdc_ld.model.entry import Entry
from cdc_ld.model.problems import quoted
from cdc_ld.model.reports import TabularReport

_WARD = r"ward|dep(t|artment)|floor|wing|campus|special(i?ty)"
_PART = (
    rf"{_WARD}|(?<!comm)unit|service|categor|bed.?type|level.?of.?care|care.?(type|level)|"
    r"age.?group|population|location|\b(area|site|room|bay|pod)\b"
)


def is_part_header(header: str) -> bool:
    """Return whether a column may name a part of a hospital."""
    return bool(re.search(_PART, header, re.IGNORECASE))


def is_ward_header(header: str) -> bool:
    """Return whether a column surely names a part of a hospital, and not a measure's unit."""
    return bool(re.search(_WARD, header, re.IGNORECASE))


def different_rows_message(rows: str, column: str, first: str, second: str) -> str:
    """Return the error for two rows that differ in a column that is not read."""
    how = f"with sum_over = {quoted(column)} in a mapping"
    if is_remote():
        how = f'by marking {quoted(column)} as the ward under "Change the columns" at /submit'
    return (
        f"{rows} are about the same hospital and day, but differ in {column} ({quoted(first)} and "
        f"{quoted(second)}), which is not read. If they are parts of the hospital, add them up "
        f"{how}. If not, keep only the one that is right."
    )


class Repeats:
    """Compares the rows of one table that are about the same hospital and day."""

    def __init__(self, header: Header, warnings: RowWarnings) -> None:
        self._header = header
        self._warnings = warnings
        self._unread = header.unread if header.mapping.kind else []
        self._numbers = set(header.mapping.number_fields)
        self._figures = Figures()
        finder = ColumnFinder(header.parts)
        self._ignored = {
            i for name in header.mapping.ignore if "*" not in name for i in finder.find(name)
        }
        self.part_columns = [i for i in self._unread if is_part_header(header.names[i])]
        """The unread columns that may name a part of a hospital."""

    def parts_of(self, cells: Sequence[str]) -> frozenset[str]:
        """Return a row's `Entry.parts`, by which it is compared with the rows of other tables."""
        name = " / ".join(filter(None, (clean_cell(cells[index]) for index in self.part_columns)))
        return frozenset([name] if name else [])

    def checked(self, entries: list[Entry]) -> list[Entry]:
        """Return the entries of one hospital and day, refused if they may be only its parts."""
        reports = [(e, e.report) for e in entries if isinstance(e.report, TabularReport)]
        for index in self._unread:
            if message := self._difference(reports, index):
                for entry, _ in reports:
                    column = self._header.names[index]
                    error = entry.location.error("conflicting-reports", message, column)
                    entry.report, entry.problems = None, [*entry.problems, error]
                break
        return entries

    def _difference(self, reports: list[tuple[Entry, TabularReport]], index: int) -> str | None:
        """Return the error if one column shows that these rows may be parts."""
        is_part, column = index in self.part_columns, self._header.title(index)
        first: dict[object, tuple[Entry, TabularReport]] = {}
        for entry, report in reports:
            # Different times of day are successive reports, unless the column says otherwise.
            times = tuple(v for name, v in report.values.items() if name not in self._numbers)
            other, theirs = first.setdefault(None if is_part else times, (entry, report))
            texts = [clean_cell(each.cells[index]) for each in (other, entry)]
            if texts[0] == texts[1] or not self._numbers & report.values.keys() & set(
                theirs.values
            ):
                continue
            is_stamp = all(":" in text or any(day_readings(text)) for text in texts)
            if not is_part and (is_stamp or index in self._ignored):
                if report == theirs:
                    note = f"the row counts once: it repeats another, except in {column}"
                    self._warnings.add(entry.location.row or 0, "skipped-row", note)
            # Another figure differs when the figures do. Such rows are refused as a conflict.
            elif is_part or report == theirs or all(self._figures[t] is None for t in texts):
                rows = f"rows {other.location.row} and {entry.location.row}"
                return different_rows_message(rows, column, *texts)
        return None
