"""Refuses rows of one hospital and day that may be parts of it, such as its wards.

Otherwise two wards with the same figures would count as one row that was sent twice.
"""

import re
from collections.abc import Sequence

from cdc_ld.formats.table.cells import Figures, clean_cell
from cdc_ld.formats.table.header import Header
from cdc_ld.model.advice import is_remote
from cdc_ld.model.entry import Entry
from cdc_ld.model.problems import quoted
from cdc_ld.model.reports import TabularReport

_PART = re.compile(
    r"ward|unit|dep(t|artment)|service|floor|wing|campus|special(i?ty)|categor|bed.?type|"
    r"level.?of.?care|care.?(type|level)|age.?group|population",
    re.IGNORECASE,
)


def is_part_header(header: str) -> bool:
    """Return whether a column seems to name a part of a hospital."""
    return bool(_PART.search(header))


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


def refuse_parts(entries: Sequence[Entry], header: Header) -> None:
    """Add an error to each entry of one hospital and day that may be only a part of it."""
    reports = [(e, e.report) for e in entries if isinstance(e.report, TabularReport)]
    numbers, unread, figures = set(header.mapping.number_fields), header.unread, Figures()
    for index in unread:
        is_part = is_part_header(header.names[index])
        first: dict[object, tuple[Entry, TabularReport]] = {}
        for entry, report in reports:
            # Different times of day are successive reports, unless the column says otherwise.
            times = tuple(v for name, v in report.values.items() if name not in numbers)
            other, theirs = first.setdefault(None if is_part else times, (entry, report))
            texts = [clean_cell(each.cells[index]) for each in (other, entry)]
            if texts[0] == texts[1] or numbers.isdisjoint(report.values.keys() & theirs.values):
                continue
            # Another figure differs when the figures do. Such rows are refused as a conflict.
            if is_part or report == theirs or all(figures[text] is None for text in texts):
                rows = f"rows {other.location.row} and {entry.location.row}"
                message = different_rows_message(rows, header.title(index), *texts)
                for each, _ in reports:
                    error = each.location.error("conflicting-reports", message, header.names[index])
                    each.report, each.problems = None, [*each.problems, error]
                return
