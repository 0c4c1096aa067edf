"""`Table`: the columns under a sheet's header, with a sample of their cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from cdc_ld.formats.table.cells import clean_cell
from cdc_ld.formats.table.merged_cells import filled
from cdc_ld.formats.table.names import ColumnFinder, ColumnName, header_key, label, stacked_names
from cdc_ld.formats.table.sheet import Sheet, column_letters
from cdc_ld.formats.table.suggest import labels
from cdc_ld.formats.table.suggest.matching import item_key
from cdc_ld.formats.table.suggest.roles import COLUMN
from cdc_ld.formats.table.suggest.values import are_serial_days, is_written_date, number
from cdc_ld.formats.table.suggest.words import squashed
from cdc_ld.model.dates import dates_within

_SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 60_000


@dataclass(frozen=True, slots=True)
class Column:
    """One column of a table."""

    index: int
    parts: ColumnName
    name: str
    """What a mapping calls it: its header, or its letter if the header does not single it out."""
    cells: tuple[str, ...]
    """Its cells in the table's first rows."""
    dated: tuple[str, ColumnName] | None
    """The date in its header and the rest of the header, if the header has a date."""

    @property
    def header(self) -> str:
        """Return the column's header as one text."""
        return label(self.parts)

    @property
    def key(self) -> str:
        """Return the key of the column's role."""
        return item_key(COLUMN, self.name)


def _serial_days(names: Sequence[ColumnName]) -> set[str]:
    """Return the numbers in a header that are days. Beside a column of dates, they are ids."""
    parts = {part for name in names for part in name}
    numbers = {part for part in parts if number(part) is not None}
    has_dates = any(labels.DATE.search(squashed("".join(name[-1:]))) for name in names)
    return numbers if are_serial_days(numbers) and not has_dates else set()


def _split_date(parts: ColumnName, serials: set[str]) -> tuple[str, ColumnName] | None:
    for level, part in enumerate(parts):
        others = (*parts[:level], *parts[level + 1 :])
        found = [part] if part in serials or is_written_date(part) else dates_within(part)
        if len(found) == 1 and found[0] in part:
            rest = part.replace(found[0], " ").strip(" -_:,()/")
            return found[0], (*others, rest) if rest else others
    return None


class Table:
    """The part of a sheet that is under a header of `header_rows` rows, ending in `header_row`."""

    def __init__(self, sheet: Sheet, header_row: int, header_rows: int) -> None:
        self.sheet = filled(sheet)
        self.header_row = header_row
        self.first_header_row = max(header_row - header_rows + 1, 1)
        top = list(islice(self.sheet.rows(), header_row))
        self._header = [cells for row, cells in top if row >= self.first_header_row]
        above = (cell for row, cells in top if row < self.first_header_row for cell in cells)
        self.titles = list(dict.fromkeys(filter(None, map(clean_cell, above))))
        names = stacked_names(self._header)
        size = min(_SAMPLE_ROWS, max(_SAMPLE_CELLS // (len(names) or 1), 50))
        sample = [list(map(clean_cell, cells)) for cells in islice(self._rows(), size)]
        self.columns = list(_columns(names, sample))
        """The columns that have a header or a value."""

    def _rows(self) -> Iterator[list[str]]:
        for _, cells in islice(self.sheet.rows(), self.header_row, None):
            if any(map(str.strip, cells)) and cells not in self._header:
                yield cells

    def scan(self, columns: Sequence[Column]) -> Iterator[tuple[str, ...]]:
        """Yield the cells of these columns in every row, and not only in the sample."""
        indexes = [column.index for column in columns]
        for cells in self._rows():
            yield tuple(cells[index] if index < len(cells) else "" for index in indexes)


def _columns(names: Sequence[ColumnName], sample: list[list[str]]) -> Iterator[Column]:
    finder, serials = ColumnFinder(names), _serial_days(names)
    for index in range(max(map(len, (names, *sample)))):
        parts = names[index] if index < len(names) else ()
        cells = tuple(row[index] if index < len(row) else "" for row in sample)
        is_unique = header_key(label(parts)) and finder.find(label(parts)) == [index]
        name = label(parts) if is_unique else f"column {column_letters(index)}"
        if parts or any(cells):
            yield Column(index, parts, name, cells, _split_date(parts, serials))
