"""A first, quick pass over a table, to find its dates and the widths of its rows."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

from cdc_ld.formats.table.cells import clean_cell, day_readings
from cdc_ld.formats.table.header_search import SourceTable
from cdc_ld.formats.table.spool import Numbering
from cdc_ld.model.entry import DateOrder

NO_DAY = -1


@dataclass(frozen=True, slots=True)
class Outline:
    """What must be known about all tables of a file before the rows of any can be read."""

    dates: dict[str, int]
    """The text of each distinct date, with the number of the first row that has it."""
    widths: dict[int, int]
    """The number of rows of each width. It is empty if there is nothing under the header."""
    last_row: int


def outline(table: SourceTable) -> Outline:
    """Scan the rows under a header, and return their `Outline`."""
    column, header_row = table.header.date_column, table.header.location.row or 0
    texts = {each.across: header_row for each in table.dates_across}
    widths: dict[int, int] = defaultdict(int)
    last_row = header_row
    for number, cells in table.rows():
        if any(cells):
            widths[len(cells)] += 1
            last_row = number
            if column is not None and column < len(cells) and cells[column] not in texts:
                texts[cells[column]] = number
    dates: dict[str, int] = {}
    for cell, number in texts.items():
        if any(day_readings(text := clean_cell(cell))):
            dates.setdefault(text, number)
    return Outline(dates, dict(widths), last_row)


class DayNumbers(dict[str, int]):
    """Numbers the days of date cells, however they are written. Any other cell gets `NO_DAY`."""

    def __init__(self, order: DateOrder) -> None:
        self._order = order
        self._days: Numbering[date] = Numbering()

    def __missing__(self, cell: str) -> int:
        day = day_readings(clean_cell(cell))[self._order == "dmy"]
        self[cell] = NO_DAY if day is None else self._days[day]
        return self[cell]
