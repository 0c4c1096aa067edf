"""Checks the rest of a column's header, when a mapping names the column by only a part of it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile

from cdc_ld.formats.table.header import Header
from cdc_ld.formats.table.header_search import SourceTable
from cdc_ld.formats.table.names import (
    ColumnFinder,
    ColumnName,
    header_key,
    header_names,
    label,
    letter_index,
    signs_of,
    stacked_names,
)
from cdc_ld.formats.table.pivot_plan import figure_names
from cdc_ld.formats.table.sheet import column_letters
from cdc_ld.model.dates import dates_within
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, quoted

_SHARE = re.compile(r".*%.*|.*\b(per ?cent(age)?|pct|rate|ratio)\b.*", re.IGNORECASE)
_UNIT = re.compile(r"|n|no|num|number|count|beds|patients|people|integer|int|value")
_CALENDAR = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|week\d*|day\d*|\d*|"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\d*"
)


def check_partial_names(table: SourceTable) -> Iterator[Problem]:
    """Yield a warning for each column whose header says more than the mapping does.

    Raise `UnreadableError` if the header shows that the column holds something else.
    """
    header, names = table.header, _full_names(table)
    if table.pivot and header.mapping.shape.across_values:
        _refuse_several_measures(table, names)
    finder, given = ColumnFinder(header.parts), defaultdict(list)
    for name in figure_names(header.mapping):
        for index in finder.find(name):
            given[index].append(name)
    for index in (index for index in header.figure_columns if index < len(names)):
        known = list(map(header_key, given[index]))
        if f"column{column_letters(index)}".casefold() in known:
            yield from _check_lettered(header, index)
            continue
        rest = [p for p in names[index] if not any(header_key(p) in key for key in known)]
        whole = f"column {column_letters(index)} is headed {quoted(label(names[index]))}"
        if any(map(_SHARE.fullmatch, rest)):
            reason = f"{whole}, so it holds percentages and no counts. Map another column."
            raise UnreadableError(
                header.location.file, "invalid-value", reason, header.location.row
            )
        has_other_sign = bool(signs_of(header.names[index])) and not any(
            map(signs_of, given[index])
        )
        if has_other_sign or any(
            not _UNIT.fullmatch(header_key(p)) and not dates_within(p) for p in rest
        ):
            yield header.location.warning(
                "header-assumed",
                f"{whole}, and the mapping names only a part of that. If it is the right column, "
                "give its whole name in the mapping.",
                header.names[index],
            )


def _check_lettered(header: Header, index: int) -> Iterator[Problem]:
    """Yield a warning if a column that is named by its letter has a header that is unexpected."""
    expected, name = set(map(header_key, header.mapping.recognise)), header.names[index]
    own = map(header_key, (name, *header.parts[index]))
    if expected and letter_index(name) is None and expected.isdisjoint(own):
        yield header.location.warning(
            "header-assumed",
            f"column {column_letters(index)} is read by its letter, but is headed {quoted(name)}, "
            "which is not in the mapping's recognise. Check that the columns have not moved.",
            name,
        )


def _full_names(table: SourceTable) -> tuple[ColumnName, ...]:
    """Return the names of the columns, with the row above the header unless that is a title."""
    rows = [cells for _, cells in table.header_rows]
    top = takewhile(lambda row: row[0] < table.first_row, table.sheet.rows())
    above = [cells for number, cells in top if number == table.first_row - 1]
    if above and rows:
        start = next((index for index, text in enumerate(header_names(rows[0])) if text), 0)
        if not any(header_names(above[0])[: start + 1]):  # a title starts at the left
            rows[:0] = above
    return stacked_names(rows)


def _refuse_several_measures(table: SourceTable, names: tuple[ColumnName, ...]) -> None:
    """Raise `UnreadableError` if the headers of columns that hold one field name different ones."""
    measures: dict[str, int] = {}
    for each in table.dates_across:
        texts = (part.replace(each.across, "") for part in names[each.index])
        keys = [key for text in texts if not _CALENDAR.fullmatch(key := header_key(text))]
        measures.setdefault("".join(keys), each.index)
    if len(measures) > 1:
        first, second, *_ = (quoted(label(names[index])) for index in measures.values())
        raise UnreadableError(
            table.sheet.location.file,
            "duplicate-column",
            f"the columns {first} and {second} seem to hold different measures, but across_values "
            "gives them the same field. List the other in ignore, or name each in [columns].",
            table.header.location.row,
        )
