"""Decides whether the day or the month is first in a table's dates."""

from cdc_ld.formats.table.sheet import Sheet, unreadable
from cdc_ld.model.advice import option
from cdc_ld.model.date_order import FirstRows, choose_date_order, place_of
from cdc_ld.model.dates import depends_on_order, is_date, parse_moment, unambiguous_order
from cdc_ld.model.entry import DateOrder
from cdc_ld.model.problems import Problem


def detect_date_order(
    dates: FirstRows, sheet: Sheet, given: DateOrder | None
) -> tuple[DateOrder, list[Problem]]:
    """Return whether the day or the month is first in a file's dates, and any warnings.

    `dates` has the first place of each distinct date. To the checks of `choose_date_order`, this
    adds those that apply only to tables, such as for dates that a spreadsheet swapped.
    """
    file = sheet.location.file
    order, notes = choose_date_order(dates, file, given, looks_european=sheet.delimiter == ";")
    is_proven = any(map(unambiguous_order, dates))
    if (
        sheet.delimiter is None
        and is_proven
        and not given
        and not any(map(depends_on_order, dates))
    ):
        _refuse_half_converted(dates, file)
    return order, notes


def _refuse_half_converted(dates: FirstRows, file: str) -> None:
    """Raise `UnreadableError` if a spreadsheet seems to have swapped some days and months.

    When Excel opens a CSV file with the other date order, it swaps the dates that it can, and
    leaves the rest as text.
    """
    days = [
        (text, parse_moment(text)[0])
        for text in dates
        if is_date(text, "mdy") and is_date(text, "dmy")
    ]
    swappable = [text for text, day in days if day.day != day.month]
    if swappable and all(day.day <= 12 for _, day in days):
        raise unreadable(
            place_of(swappable[0], dates, file),
            "date-order-conflict",
            "dates up to the 12th of a month are date cells, and the later ones are text. A "
            "spreadsheet does that when it swaps day and month. Check the dates, then type them "
            f"again, or confirm them with {option('date-order')}.",
        )
