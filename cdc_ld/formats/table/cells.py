"""Parses the text of one cell into one value."""

import enum
import re
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from typing import Any

from cdc_ld.formats.safe_csv import unescape
from cdc_ld.model.dates import is_date, parse_moment
from cdc_ld.model.entry import DateOrder
from cdc_ld.model.numbers import parse_decimal, whole_if_possible
from cdc_ld.model.text import clean_text

MISSING = ("", "na", "n/a", "n.a.", "#n/a", "null", "nan", "-", "--", "\u2013", "\u2014")
# Two ways of telling a spreadsheet that digits are text, to keep their leading zeros.
_MARKED_AS_TEXT = re.compile(r"=\"([^\"]*)\"|'([0-9][0-9A-Za-z/.-]*)")
_MAX_CACHED = 20_000
_MAX_NUMBER_LENGTH = 100
_ORDERS: tuple[DateOrder, ...] = ("mdy", "dmy")
_SPREADSHEET_ERROR = re.compile(
    r"#(DIV/0!|NAME\?|(NULL|NUM|REF|VALUE|SPILL|CALC)!|#{2,})|Err:\d{3}"
)

# How sources write a value that they withhold. A code of two or more nines may also mean "missing".
_SUPPRESSED = re.compile(
    r"(<=?|≤|less than|fewer than|under) ?\d\d?|[1-9] ?(-|\u2013|to) ?\d\d?|[*^#†‡x]{1,4}|"
    r"\[?[cs]\]?|supp(ressed|\.)?|masked|redacted|withheld|-9[9,]+(\.0*)?",
    re.IGNORECASE,
)

UNCALCULATED = "#UNCALCULATED!"
"""The text given to a formula cell whose result is not stored in the workbook."""


class Absent(enum.Enum):
    """The reason that a cell has no value: it is blank, or its value was withheld."""

    BLANK = enum.auto()
    SUPPRESSED = enum.auto()


def clean_cell(cell: str) -> str:
    """Return a cell's text, cleaned and without the marks that force a spreadsheet to keep text."""
    text = clean_text(cell)
    if marked := _MARKED_AS_TEXT.fullmatch(text):
        return marked[1] or marked[2] or ""
    return unescape(text)


class CellReader(dict[str, Any]):
    """A caching parser of cells: `reader[cell]` returns the cell's value, or an `Absent`.

    Results are cached because most cells repeat. For an invalid cell, the lookup raises a
    `ValueError` that says what is wrong.
    """

    def __init__(
        self,
        parse: Callable[[str], Any],
        missing: Iterable[str] = (),
        suppressed: Iterable[str] = (),
    ) -> None:
        self._parse = parse
        self._codes: dict[str | Decimal, Absent] = {
            **{_code(text): Absent.BLANK for text in (*MISSING, *missing)},
            **{_code(text): Absent.SUPPRESSED for text in suppressed},
        }

    def __missing__(self, cell: str) -> Any:
        text = clean_cell(cell)
        value = self._codes.get(_code(text)) or self._parse(_check_not_error(text))
        if len(self) < _MAX_CACHED:
            self[cell] = value
        return value


class Figures(dict[str, int | Decimal | None]):
    """A caching lookup of the number in a cell, which is None if it has none or has a code."""

    def __init__(self, codes: Iterable[str] = ()) -> None:
        self._codes = set(map(_code, codes))

    def __missing__(self, cell: str) -> int | Decimal | None:
        if len(cell) > _MAX_NUMBER_LENGTH:
            return None
        number = parse_decimal(clean_cell(cell), decimal_comma=True)
        value = None if number is None or number in self._codes else whole_if_possible(number)
        if len(self) < _MAX_CACHED:
            self[cell] = value
        return value


def is_placeholder(text: str) -> bool:
    """Return whether a cleaned cell is blank, or looks like a mark for an absent value."""
    return text.casefold() in MISSING or looks_suppressed(text)


def looks_suppressed(text: str) -> bool:
    """Return whether a cleaned cell looks like a code for a withheld value, such as `<5`."""
    return bool(_SUPPRESSED.fullmatch(text))


def day_readings(text: str) -> tuple[date | None, date | None]:
    """Return the day that a text names if the month is first, and if the day is. None is no date.

    Texts with the same readings are the same day, whichever order a file turns out to have.
    """
    month_first, day_first = (
        parse_moment(text, order)[0] if is_date(text, order) else None for order in _ORDERS
    )
    return month_first or day_first, day_first or month_first


def _check_not_error(text: str) -> str:
    if text == UNCALCULATED:
        raise ValueError("is a formula with no result. Open the workbook, recalculate and save it")
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError("is a spreadsheet's error. Mend the cell, or clear it")
    return text


def _code(text: str) -> str | Decimal:
    """Return the key for matching a missing or suppressed code. Numbers match by their value."""
    number = parse_decimal(text, decimal_comma=True)
    return text.casefold() if number is None else number
