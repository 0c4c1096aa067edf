"""`Sheet`: a grid of text cells, from a text file or from a workbook."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from cdc_ld.model.codes import ProblemCode
from cdc_ld.model.entry import Limits
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, quoted

Row = tuple[int, list[str]]
"""A row's number, as a spreadsheet shows it, and the row's cells."""

HEADER_SEARCH_ROWS = 100
"""How many rows at the top of a sheet are searched for its header."""


@dataclass(frozen=True, slots=True)
class MergedRange:
    """A block of merged cells. Rows are numbers from 1, columns are indexes, and ends count."""

    first_row: int
    last_row: int
    first_column: int
    last_column: int


@dataclass(frozen=True, slots=True)
class Sheet:
    """A text table or one sheet of a workbook, as rows of text cells."""

    location: SourceLocation
    rows: Callable[[], Iterator[Row]]
    """Returns a new iterator over the rows, which starts at the top."""
    delimiter: str | None = None
    """The character between cells, or None for a workbook."""
    ends_in_mid_line: bool = False
    """Whether a text file has no final line break, which may mean that it was cut short."""
    notes: tuple[Problem, ...] = ()
    """Warnings from opening the file."""
    name: str | None = None
    """The sheet's name in its workbook."""
    merged: tuple[MergedRange, ...] = ()
    """A workbook's merged cells. In `rows`, only the first cell of each block has its text.

    The blocks are in order from the top, do not overlap, and end within the filled cells.
    """


def column_letters(index: int) -> str:
    """Return a spreadsheet's name for a column index: A for 0, AA for 26."""
    higher, last = divmod(index, 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + last)


def sheet_location(file: str, name: str) -> SourceLocation:
    """Return the location of a workbook's sheet."""
    return SourceLocation(file, part=f"sheet {quoted(name)}")


def unreadable(
    location: SourceLocation, code: ProblemCode, reason: str, row: int | None = None
) -> UnreadableError:
    """Return the error that stops a whole file, naming the sheet in which its cause is."""
    problem = replace(location, row=row or location.row).error(code, reason)
    return UnreadableError(problem.file, code, problem.message, problem.row)


def too_many_columns(
    location: SourceLocation, limits: Limits, row: int | None = None
) -> UnreadableError:
    """Return the error for a table that is over the limit on columns."""
    return unreadable(
        location,
        "too-large",
        f"there are more than {limits.columns:,} columns. Remove some, or raise the setting "
        "max_columns.",
        row,
    )


def cell_too_long(location: SourceLocation, limits: Limits, row: int) -> UnreadableError:
    """Return the error for a cell that is over the limit on length."""
    return unreadable(
        location,
        "too-large",
        f"a cell has more than {limits.cell_length:,} characters. Look for a quotation mark that "
        "is never closed, or raise the setting max_cell_length.",
        row,
    )
