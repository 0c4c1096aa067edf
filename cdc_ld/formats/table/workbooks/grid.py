"""`Grid`: one sheet of a workbook, as the reader of its file format gives it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from cdc_ld.formats.table.sheet import (
    MergedRange,
    column_letters,
    sheet_location,
    too_many_columns,
    unreadable,
)
from cdc_ld.model.entry import Limits
from cdc_ld.model.errors import UnreadableError

IsWanted = Callable[[str, bool], bool]
"""Says whether to load a sheet, given its name and whether it is hidden."""

_CELL_BYTES = 32
_MAX_UNCHECKED_SPAN, _MAX_UNCHECKED_TOTAL = 2_000_000, 10_000_000
_MAX_SHEETS = 10_000
_MAX_CELLS_PER_FILLED = 100


@dataclass(frozen=True, slots=True)
class Grid:
    """One sheet of a workbook, before its values are converted to text."""

    name: str
    is_hidden: bool
    values: Callable[[], Iterator[Sequence[Any]]] | None = None
    """Returns the rows, starting at row 1 and column A. None if the sheet is empty or unwanted."""
    merged: tuple[MergedRange, ...] = ()


def usable_ranges(
    ranges: Iterable[MergedRange], rows: int, columns: int
) -> tuple[MergedRange, ...]:
    """Return merged ranges from the top down, cut to a sheet of this size and without overlaps.

    So together they never cover more cells than the sheet has, whatever the file claims.
    """
    covered_until = [0] * columns
    kept = []
    for block in sorted(ranges, key=lambda block: (block.first_row, block.first_column)):
        top, left = block.first_row, block.first_column
        bottom, right = min(block.last_row, rows), min(block.last_column, columns - 1)
        if top > bottom or left > right or (top, left) == (bottom, right):
            continue
        if covered_until[left] < top and max(covered_until[left : right + 1]) < top:
            covered_until[left : right + 1] = [bottom] * (right + 1 - left)
            kept.append(MergedRange(top, bottom, left, right))
    return tuple(kept)


def check_sheet_count(file: str, count: int) -> None:
    """Raise `UnreadableError` if a workbook has too many sheets."""
    if count > _MAX_SHEETS:
        reason = f"the workbook has more than {_MAX_SHEETS:,} sheets. Split it."
        raise UnreadableError(file, "too-large", reason)


def is_sparse(span: int, filled: int, unchecked: int = _MAX_UNCHECKED_SPAN) -> bool:
    """Return whether more than `unchecked` cells would be loaded, nearly all of them empty."""
    return span > max(unchecked, filled * _MAX_CELLS_PER_FILLED)


class Span:
    """The rectangle around a sheet's filled cells. Those of all sheets must fit in memory."""

    def __init__(self, file: str, sheet: str, limits: Limits, previous: "Span | None") -> None:
        """`previous` is the finished span of the sheet that was loaded before this one."""
        self.width = self.height = 0
        self._location, self._limits = sheet_location(file, sheet), limits
        self._filled = self._earlier_filled = self._earlier_span = 0
        if previous:
            self._earlier_filled = previous._earlier_filled + previous._filled
            self._earlier_span = previous._earlier_span + previous.width * previous.height

    def fill(self, row: int, column: int) -> None:
        """Count a filled cell, and raise `UnreadableError` if the rectangle grows too large."""
        self._filled += 1
        if column <= self.width and row <= self.height:
            return
        if column > self._limits.columns:
            raise too_many_columns(self._location, self._limits, row)
        self.width, self.height = max(self.width, column), max(self.height, row)
        span = self.width * self.height
        total, all_filled = span + self._earlier_span, self._filled + self._earlier_filled
        has_strays = is_sparse(span, self._filled)
        has_strays |= is_sparse(total, all_filled, _MAX_UNCHECKED_TOTAL)
        if has_strays or total * _CELL_BYTES > self._limits.document_bytes * 2:
            advice = "Delete stray cells" if has_strays else "Raise the setting max_document_mb"
            extent = (
                f"the sheets so far span {total:,} cells"
                if total > 2 * span
                else f"with the cell {column_letters(column - 1)}{row}, it spans {self.height:,} "
                f"rows and {self.width:,} columns"
            )
            reason = f"{extent}, too many to load. {advice}, or save it as CSV."
            raise unreadable(self._location, "too-large", reason)
