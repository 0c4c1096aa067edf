"""Finds the date of a table whose rows have none: in the sheet's name, title or file's name."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from cdc_ld.formats.table.cells import clean_cell, day_readings
from cdc_ld.formats.table.header_search import SourceTable, title_lines
from cdc_ld.formats.table.mapping import DATE_PLACES
from cdc_ld.formats.table.pivot_plan import looks_like_date
from cdc_ld.formats.table.sheet import HEADER_SEARCH_ROWS, Sheet
from cdc_ld.model.advice import option
from cdc_ld.model.dates import dates_within, depends_on_order, parse_moment
from cdc_ld.model.entry import DateOrder
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, quoted

SHEET_NAME, TITLE, FILE_NAME = DATE_PLACES
_DATE_WORD = re.compile(r"date|day|when|week|time|as.?of", re.IGNORECASE)


def dates_outside(sheet: Sheet, first_header_row: int) -> dict[str, list[str]]:
    """Return the dates in a sheet's name, its title and its file's name, one for each day."""
    texts = {
        SHEET_NAME: [sheet.name or ""],
        TITLE: title_lines(sheet, first_header_row),
        FILE_NAME: _path_of(sheet)[-1:],
    }
    return {place: _distinct_dates(lines) for place, lines in texts.items()}


def _path_of(sheet: Sheet) -> list[str]:
    return re.split(r"[/\\]", sheet.location.file)


def _distinct_dates(lines: Sequence[str]) -> list[str]:
    found = (text for line in lines for text in dates_within(line))
    return list({day_readings(text): text for text in sorted(found, key=len)}.values())


def unread_dates(table: SourceTable) -> dict[str, set[str]]:
    """Return the first dates in each column that holds dates, but that the mapping does not read.

    Such a table may be dated by its rows, and then a date from outside is wrong.
    """
    found: dict[str, set[str]] = {}
    header = table.header
    columns = [(i, header.title(i), _DATE_WORD.search(header.names[i])) for i in header.unread]
    for _, cells in islice(table.rows(), HEADER_SEARCH_ROWS):
        for index, name, is_named_so in (each for each in columns if each[0] < len(cells)):
            text = clean_cell(cells[index])
            is_number = text.replace(".", "", 1).isdigit()
            if (is_named_so or not is_number) and any(day_readings(text)):
                found.setdefault(name, set()).add(text)
    return found


def has_own_date(table: SourceTable) -> bool:
    """Return whether the sheet's name or title has a date, in a place that the mapping allows."""
    found, chosen = dates_outside(table.sheet, table.first_row), table.flat.mapping.date_from
    return any(found[place] for place in (SHEET_NAME, TITLE) if chosen in (None, place))


def outside_date(table: SourceTable, is_only_table: bool) -> tuple[str, str]:
    """Return the text of a table's date, and the place where it is.

    The mapping's `date_from` chooses the place. Without it, all places that have a date must agree,
    except that the name of a file with several tables does not count against their own dates.
    Raise `UnreadableError` if there is no date, or more than one.
    """
    found, chosen = dates_outside(table.sheet, table.first_row), table.flat.mapping.date_from
    if chosen == FILE_NAME:  # the date may be in the name of the file's folder or archive
        names = (_distinct_dates([name]) for name in reversed(_path_of(table.sheet)[-2:]))
        found[FILE_NAME] = next(filter(None, names), [])
    if not chosen and not is_only_table and has_own_date(table):
        del found[FILE_NAME]
    if not chosen and not found[SHEET_NAME] and looks_like_date(table.sheet.name or ""):
        found.pop(FILE_NAME, None)  # the sheet is for a day, but does not say of which year
    dates = [(text, at) for at, texts in found.items() for text in texts if chosen in (None, at)]
    file, give_it = table.sheet.location.file, f"the day with {option('date', '2020-05-29')}"
    if not dates and chosen in (None, SHEET_NAME) and looks_like_date(table.sheet.name or ""):
        reason = "the sheet's name is no whole date. Write it like 2020-05-29, with the year."
        raise UnreadableError(file, "missing-column", reason)
    if not dates:
        places = f"the {chosen}" if chosen else "the file name, a sheet name or a title"
        mapping = table.flat.mapping
        assert mapping.date_field is not None
        own = mapping.columns.get(mapping.date_field.name)
        column = f"in a column {quoted(own.names[0])} or " if own and not chosen else ""
        raise UnreadableError(
            file,
            "missing-column",
            f"there is no date {column}in {places}. Add one, or give {give_it}.",
        )
    first = set(filter(None, day_readings(dates[0][0])))
    for text, place in dates[1:]:
        if first.isdisjoint(day_readings(text)):
            raise UnreadableError(
                file,
                "multiple-values",
                f"the rows have no date, and the {dates[0][1]} has {quoted(dates[0][0])} but the "
                f"{place} has {quoted(text)}. Choose one with date_from in a mapping, or give "
                f"{give_it}.",
            )
    # A date that reads only one way is the surest, and the longest may have a time.
    return max(
        dates, key=lambda each: (-len(set(filter(None, day_readings(each[0])))), len(each[0]))
    )


def date_warnings(
    table: SourceTable,
    text: str,
    place: str | None,
    order: DateOrder,
    is_order_known: bool,
    has_other_sheets: bool,
) -> Iterator[Problem]:
    """Yield the doubts about a date from outside the rows. `place` is None if the user gave it.

    Raise `UnreadableError` if the user's date would be given to sheets that are for other days.
    """
    location, day = table.sheet.location, parse_moment(text, order)[0]
    if place and not table.flat.mapping.date_from:
        yield location.warning(
            "date-assumed",
            f"the rows have no date, so they are dated {day}, from the {place}. If that is wrong, "
            f"give the day with {option('date')}.",
        )
    if place and depends_on_order(text) and not is_order_known:
        yield location.warning(
            "date-order-assumed",
            f"{quoted(text)} in the {place} was read with the month first. If the day is first, "
            f"use {option('date-order', 'dmy')}.",
        )
    others = {f"the column {quoted(name)}": texts for name, texts in unread_dates(table).items()}
    if not place:
        own = dates_outside(table.sheet, table.first_row)
        others |= {f"the {each}": set(own[each]) for each in (SHEET_NAME, TITLE)}
    for where, texts in others.items():
        if other := min((each for each in texts if day not in day_readings(each)), default=None):
            doubt = f"the rows are dated {day}, but {where} has {quoted(other)}."
            if has_other_sheets and where == f"the {SHEET_NAME}":
                advice = f"Leave the date out, or read one sheet with {option('sheet')}."
                raise UnreadableError(location.file, "multiple-values", f"{doubt} {advice}")
            yield location.warning("date-assumed", f"{doubt} Check which is right.")
