"""One cell's text to one value."""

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
_REMEMBERED = 20_000
_SPREADSHEET_ERROR = re.compile(
    r"#(DIV/0!|NAME\?|(NULL|NUM|REF|VALUE|SPILL|CALC)!|#{2,})|Err:\d{3}"
)

UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula in a workbook that holds no result for it."""


class Absent(enum.Enum):
    BLANK = enum.auto()
    SUPPRESSED = enum.auto()


def bare(cell: str) -> str:
    text = clean_text(cell)
    if marked := _MARKED_AS_TEXT.fullmatch(text):
        return marked[1] or marked[2] or ""
    return unescape(text)


class CellReader(dict[str, Any]):
    """Gives a cell's value, or why it has none. Most cells repeat, so answers are kept.

    A ValueError from `parse` says what is wrong with the cell.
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
        text = bare(cell)
        value = self._codes.get(_code(text)) or self._parse(_sound(text))
        if len(self) < _REMEMBERED:
            self[cell] = value
        return value


def _sound(text: str) -> str:
    if text == UNCALCULATED:
        raise ValueError("is a formula with no result. Open the workbook, recalculate and save it")
    if _SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError("is a spreadsheet's error. Mend the cell, or clear it")
    return text


def _code(text: str) -> str | Decimal:
    """A code that is a number matches however the number is written."""
    number = parse_decimal(text, decimal_comma=True)
    return text.casefold() if number is None else number
