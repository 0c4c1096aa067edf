"""Recognizes a table that may be about patients, so that none of its rows is ever quoted."""

import re
from collections.abc import Sequence
from itertools import islice

from cdc_ld.formats.table.sheet import HEADER_SEARCH_ROWS, Sheet
from cdc_ld.formats.table.suggest.values import mostly, number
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
    )


def _has_more_flags_than_counts(rows: Sequence[Sequence[str]]) -> bool:
    """Return whether the rows say yes or no about single beds or people, under any header."""

    def is_flags(cells: Sequence[str]) -> bool:
        flags = sum(cell.strip().casefold() in _FLAGS for cell in cells)
        return flags >= 3 and flags > sum(number(cell.strip()) is not None for cell in cells)

    return mostly(map(is_flags, filter(any, rows)), 0.5)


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
