"""A first pass over a sheet, to find its dates, row widths and repeated headers."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import islice

from cdc_ld.formats.table.cells import clean_cell
from cdc_ld.formats.table.header import Header, header_names, match_header
from cdc_ld.formats.table.mapping import header_key
from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.model.advice import option
from cdc_ld.model.dates import (
    choose_date_order,
    depends_on_order,
    is_date,
    parse_moment,
    unambiguous_order,
)
from cdc_ld.model.entry import DateOrder
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, quoted


@dataclass(frozen=True, slots=True)
class Survey:
    """What the reader must know about a whole sheet before it reads any row."""

    dates: dict[str, int]
    """The text of each distinct date, with the number of the first row that has it."""
    repeated_headers: frozenset[int]
    """The numbers of the rows that repeat the header."""
    last_row: int
    widths: Counter[int]
    """The number of rows of each width."""


def survey(sheet: Sheet, header: Header) -> Survey:
    """Scan the rows under a header, and return their `Survey`."""
    dates: dict[str, int] = {}
    repeated = set()
    widths: Counter[int] = Counter()
    column = header.date_column
    number = header.location.row or 0
    seen: set[str] = set()
    keys = [header_key(name) for name in header.names]
    for number, cells in islice(sheet.rows(), header.location.row, None):
        if not any(cells):
            continue
        widths[len(cells)] += 1
        cell = cells[column] if column is not None and column < len(cells) else ""
        if cell in seen:
            continue
        text = clean_cell(cell)
        if text and (is_date(text, "mdy") or is_date(text, "dmy")):
            dates.setdefault(text, number)
            seen.add(cell)
        elif _is_repeated_header(cells, header, keys, number):
            repeated.add(number)
    return Survey(dates, frozenset(repeated), number, widths)


def _is_repeated_header(cells: Sequence[str], header: Header, keys: list[str], number: int) -> bool:
    """Return whether a row repeats the header, as happens in concatenated files.

    Raise `UnreadableError` if the row is a different header.
    """
    if not any(header_key(cell) in keys for cell in cells[:3] if cell):
        return False
    names = header_names(cells)
    if list(map(header_key, names)) == keys:
        return True
    if match_header(header.mapping, names, header.location):
        raise UnreadableError(
            header.location.file,
            "misplaced-header",
            f"a second header starts here, unlike the one in row {header.location.row}. "
            "Put each table in a file or sheet of its own.",
            number,
        )
    return False


def detect_date_order(
    dates: dict[str, int], sheet: Sheet, given: DateOrder | None
) -> tuple[DateOrder, list[Problem]]:
    """Return whether the day or the month is first in a file's dates, and any warnings.

    This adds the checks that apply only to tables, such as for dates that a spreadsheet swapped.
    """
    location = SourceLocation(sheet.location.file)
    order, notes = choose_date_order(dates, location.file, given)
    is_proven = any(map(unambiguous_order, dates))
    unclear = [text for text in dates if depends_on_order(text)]
    if given:
        return order, notes
    if sheet.delimiter is None and is_proven and not unclear:
        _refuse_half_converted(dates, location)
    is_doubtful = unclear and not is_proven
    if is_doubtful and (sheet.delimiter == ";" or "." in unclear[0][:3] or _runs_day_first(dates)):
        notes.append(
            location.warning(
                "date-order-assumed",
                f"dates such as {quoted(unclear[0])} were read with the month first, as CDC "
                f"writes them. If the day is first, use {option('date-order', 'dmy')}.",
            )
        )
    return order, notes


def _runs_day_first(dates: dict[str, int]) -> bool:
    """Return whether the dates are close together only if the day is first.

    For example, 01/06, 02/06 and 03/06 are more likely three days in June than the sixth of three
    months.
    """

    def span(order: DateOrder) -> timedelta:
        days = [parse_moment(text, order)[0] for text in dates]
        return max(days) - min(days)

    return span("dmy") < timedelta(days=12) < span("mdy")


def _refuse_half_converted(dates: dict[str, int], location: SourceLocation) -> None:
    """Raise `UnreadableError` if a spreadsheet seems to have swapped some days and months.

    When Excel opens a CSV file with the other date order, it swaps the dates that it can, and
    leaves the rest as text.
    """
    days = {
        row: parse_moment(text)[0] for text, row in dates.items() if not unambiguous_order(text)
    }
    swappable = [row for row, day in days.items() if day.day != day.month]
    if swappable and all(day.day <= 12 for day in days.values()):
        raise UnreadableError(
            location.file,
            "date-order-conflict",
            "dates up to the 12th of a month are date cells, and the later ones are text. A "
            "spreadsheet does that when it swaps day and month. Check the dates, then type them "
            f"again, or confirm them with {option('date-order')}.",
            swappable[0],
        )
