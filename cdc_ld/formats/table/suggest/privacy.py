"""Recognizes a table that may be about patients, so that none of its rows is ever quoted."""

import re
from collections.abc import Sequence
from itertools import islice

from cdc_ld.formats.table.sheet import HEADER_SEARCH_ROWS, Sheet
from cdc_ld.formats.table.suggest import labels
from cdc_ld.formats.table.suggest.headers import find_header_rows
from cdc_ld.formats.table.suggest.meaning import is_about_counts
from cdc_ld.formats.table.suggest.table import Column, Table
from cdc_ld.formats.table.suggest.values import (
    are_figures,
    are_hospital_names,
    is_written_date,
    mostly,
    number,
    stated,
)
from cdc_ld.formats.table.suggest.words import squashed

_PERSON = "(patient|pt|pat|client|resident|member)s?"
# One of these headers is enough.
_IDENTIFYING = re.compile(
    rf"({_PERSON})?(mrn|medicalrecord(no|num|number)?|dob|dateofbirth|birth(date|day)|ssn|"
    r"socialsecurity(no|number)?|(nhs|chi|healthcard|encounter|visit|account)(no|num|number|id)|"
    rf"csn|datedenaissance)|{_PERSON}((first|last|full|sur)?name|id|initials|age|admitdate)|"
    rf"nameof{_PERSON}|isoccupied"
)
# A table of counts may have one of these groups, as when it names a contact.
_PERSONAL = [
    re.compile(pattern)
    for pattern in (
        r"(first|last|given|family|sur|fore|full)name",
        r"age|sex|gender",
        r"(room|rm)(no|num|number|bed)?|bed(no|id)",
        r"(admit|admission|discharge)(date|time|datetime)|dateofadmission|admitted(on|at)",
        r"(primary|admitting)?(diagnosis|dx)|icd(10)?(code)?|attending(physician)?",
    )
]
_FLAGS = frozenset(("true", "false", "yes", "no", "t", "f", "y", "n"))
_BITS = _FLAGS | {"0", "1", "0.0", "1.0"}
_MIN_BEDS = 4
_TIME = re.compile(r"[T ]\d\d?:\d\d.*")
_BED_OR_ROOM = re.compile(r"(bed|room|rm)(no|nr|num|nbr|number|id|code|key)?")
_SOCIAL_SECURITY_NUMBER = re.compile(r"\d{3}-\d\d-\d{4}")
_LAST_THEN_FIRST = re.compile(r"[^\W\d_][\w'-]+, ?[^\W\d_][\w'-]{2,}( \w\.?)?")


def is_about_patients(sheet: Sheet) -> bool:
    """Return whether the top of a sheet has the headers or the values of a list of patients."""
    rows = [cells for _, cells in islice(sheet.rows(), HEADER_SEARCH_ROWS)]
    texts = {cell.strip() for cells in rows for cell in cells}
    keys = {squashed(text) for text in texts if len(text) < 40 and text[:1].isalpha()}
    return (
        any(map(_IDENTIFYING.fullmatch, keys))
        or sum(any(map(pattern.fullmatch, keys)) for pattern in _PERSONAL) > 1
        or any(map(_SOCIAL_SECURITY_NUMBER.fullmatch, texts))
        or _has_column_of_people(rows)
        or _has_more_flags_than_counts(rows)
        or _has_a_row_for_each_bed(sheet, rows)
    )


def _has_more_flags_than_counts(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether the rows say yes or no about single beds or people, under any header."""

    def is_flags(cells: Sequence[str]) -> bool:
        flags = sum(cell.strip().casefold() in _FLAGS for cell in cells)
        return flags >= 3 and flags > sum(number(cell.strip()) is not None for cell in cells)

    return mostly(map(is_flags, filter(any, rows)), 0.5)


def _has_a_row_for_each_bed(sheet: Sheet, rows: Sequence[Sequence[str]]) -> bool:
    """Return whether a hospital has many rows a day, with flags such as 0 and 1 but no counts."""
    if sum(any(cell.strip().casefold() in _BITS for cell in cells) for cells in rows) < _MIN_BEDS:
        return False
    header = find_header_rows(sheet)
    columns = Table(sheet, *header).columns if header else []
    flags = [column for column in columns if _is_flag(column) and not column.dated]
    numbers = [c for c in columns if are_figures(c.cells) and not (_is_flag(c) or _is_place(c))]
    counts = [c for c in numbers if not _BED_OR_ROOM.fullmatch(squashed(c.header))]
    if not flags or any(is_about_counts(column.header) for column in counts):
        return False
    # Of several dates, the one that varies least is the table's. The others may be admissions.
    dates = ([_TIME.sub("", cell) for cell in c.cells] for c in columns if _is_day(c))
    days = sorted(dates, key=lambda cells: len(set(cells)))[:1]
    places = set(zip(*(c.cells for c in columns if _is_place(c)), *days, strict=True))
    has_repeats = len(flags[0].cells) > 1.1 * len(places)
    return has_repeats and (
        len(flags) >= len(counts) or any(is_about_counts(c.header) for c in flags)
    )


def _is_flag(column: Column) -> bool:
    cells = stated(column.cells)
    return len(cells) >= _MIN_BEDS and all(cell.casefold() in _BITS for cell in cells)


def _is_place(column: Column) -> bool:
    """Return whether a column names hospitals or measures, which tell the rows of counts apart."""
    patterns = (labels.NAME, labels.MEASURE, *labels.SCHEME_IDS.values())
    is_named = any(pattern.fullmatch(squashed(column.header)) for pattern in patterns)
    return is_named or are_hospital_names(column.cells)


def _is_day(column: Column) -> bool:
    return mostly(map(is_written_date, stated(column.cells)))


def _has_column_of_people(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether there is text under "Patient", or there are people's names under "Name"."""
    for at, cells in enumerate(rows[:20]):
        for index, header in enumerate(cell.strip().casefold() for cell in cells):
            if header not in ("patient", "name"):
                continue
            below = [row[index].strip() for row in rows[at + 1 :] if any(row[index : index + 1])]
            if header == "patient" and mostly(number(text) is None for text in below):
                return True
            if mostly(map(_LAST_THEN_FIRST.fullmatch, below), 0.5):
                return True
    return False
