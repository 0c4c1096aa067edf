"""Fills a sheet's merged cells, so that each cell has the text that a reader of the sheet sees."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from cdc_ld.formats.table.sheet import MergedRange, Row, Sheet


class CoveredCell(str):
    """The text of a merged block, in one of the block's cells other than the first."""

    block: MergedRange
    first_row: list[str]
    """The cells of the row in which the block starts."""


def is_covered_from_left(cell: str, index: int) -> bool:
    """Return whether the cell in column `index` only continues a block on its left."""
    return isinstance(cell, CoveredCell) and cell.block.first_column != index


def filled(sheet: Sheet) -> Sheet:
    """Return the sheet with the text of each merged block in all of the block's cells."""
    return replace(sheet, rows=partial(_filled_rows, sheet)) if sheet.merged else sheet


def _filled_rows(sheet: Sheet) -> Iterator[Row]:
    waiting = sorted(sheet.merged, key=lambda block: block.first_row, reverse=True)
    covered: dict[int, CoveredCell] = {}
    width = 0
    for number, cells in sheet.rows():
        width = max(width, len(cells))
        covered = {i: cell for i, cell in covered.items() if cell.block.last_row >= number}
        while waiting and waiting[-1].first_row <= number:
            block = waiting.pop()
            first = block.first_column
            if block.first_row == number and first < len(cells) and first not in covered:
                cell = CoveredCell(cells[first])
                cell.block, cell.first_row = block, cells
                covered |= dict.fromkeys(range(first, min(block.last_column + 1, width)), cell)
        # A row with nothing of its own, such as the lower half of tall cells, stays empty.
        for index, cell in covered.items() if any(cells) else ():
            cells += [""] * (index + 1 - len(cells))
            if not cells[index]:
                cells[index] = cell if cell else ""
        yield number, cells
