"""Parses the text of one cell into one value."""

import enum
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from cdc_ld.formats.safe_csv import unescape
from cdc_ld.model.numbers import parse_decimal
from cdc_ld.model.text import clean_text

MISSING = ("", "na", "n/a", "n.a.", "#n/a", "null", "nan", "-", "--", "\u2013", "\u2014")
# Two ways of telling a spreadsheet that digits are text, to keep their leading zeros.
_MARKED_AS_TEXT = re.compile(r"=\"([^\"]*)\"|'([0-9][0-9A-Za-z/.-]*)")
_MAX_CACHED = 20_000
_SPREADSHEET_ERROR = re.compile(
    r"#(DIV/0!|NAME\?|(NULL|NUM|REF|VALUE|SPILL|CALC)!|#{2,})|Err:\d{3}"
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
