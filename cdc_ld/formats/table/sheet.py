"""A grid of text cells, whichever kind of file holds it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from cdc_ld.model.entry import Limits
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation

Row = tuple[int, list[str]]
"""The number that a spreadsheet shows beside a row, and the row's cells."""

HEADER_SEARCH_ROWS = 100


@dataclass(frozen=True, slots=True)
class Sheet:
    location: SourceLocation
    rows: Callable[[], Iterator[Row]]
    """Starts from the top at each call."""
    delimiter: str | None = None
    """None in a workbook."""
    ends_in_mid_line: bool = False
    notes: tuple[Problem, ...] = ()


def column_letters(index: int) -> str:
    """A for 0, AA for 26."""
    higher, last = divmod(index, 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + last)


def too_many_columns(file: str, limits: Limits, row: int | None = None) -> UnreadableError:
    return UnreadableError(
        file,
        "too-large",
        f"there are more than {limits.columns:,} columns. Remove some, or raise the setting "
        "max_columns.",
        row,
    )


def too_long_a_cell(file: str, limits: Limits, row: int) -> UnreadableError:
    return UnreadableError(
        file,
        "too-large",
        f"a cell has more than {limits.cell_length:,} characters. Look for a quotation mark that "
        "is never closed, or raise the setting max_cell_length.",
        row,
    )
