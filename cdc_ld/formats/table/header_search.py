"""Finds a sheet's header rows, and the mapping that fits them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, dropwhile, islice

from cdc_ld.formats.table.cells import Figures, clean_cell, day_readings, is_placeholder
from cdc_ld.formats.table.header import Header, bind
from cdc_ld.formats.table.mapping import Shape, TableMapping
from cdc_ld.formats.table.names import (
    MAX_HEADER_ROWS,
    REASON_COLUMN,
    ColumnFinder,
    ColumnName,
    header_key,
    header_names,
    label,
    letter_index,
    may_have,
    stacked_names,
)
from cdc_ld.formats.table.pivot_plan import (
    PivotPlan,
    ValueColumn,
    figure_names,
    measure_key,
    plan_pivot,
)
from cdc_ld.formats.table.sheet import HEADER_SEARCH_ROWS, Row, Sheet, column_letters
from cdc_ld.kinds.registry import TABLES
from cdc_ld.model.dates import is_date
from cdc_ld.model.errors import UnreadableError

_COUNTS = frozenset(
    header_key(name)
    for kind, table in TABLES.items()
    for name, field in kind.fields.items()
    if field.is_number and name in (table.standard_fields or kind.fields)
)
_MAX_MEASURES = 1000


@dataclass(frozen=True, slots=True, eq=False)
class SourceTable:
    """A sheet whose header a mapping fits."""

    sheet: Sheet
    header_rows: Sequence[Row]
    header: Header
    """The columns as they are in the sheet, without those that `pivot` rearranges."""
    flat: Header
    """The columns of the table that has a row for each hospital and day."""
    pivot: PivotPlan | None = None

    @property
    def first_row(self) -> int:
        """Return the number of the header's first row. The rows above it are the title."""
        return self.header_rows[0][0] if self.header_rows else 1

    @property
    def has_date(self) -> bool:
        """Return whether the rows or the mapping give the date, or none is needed."""
        mapping = self.flat.mapping
        is_constant = mapping.date_field is None or mapping.date_field.name in mapping.constants
        return is_constant or self.flat.date_column is not None

    @property
    def figure_columns(self) -> list[int]:
        """Return the indexes of the sheet's columns that hold figures."""
        values = [each.index for each in self.pivot.values] if self.pivot else []
        return [*values, *self.header.figure_columns]

    @property
    def measure_columns(self) -> Sequence[int]:
        """Return the indexes of the sheet's columns that name each row's measure."""
        return self.pivot.measure_columns if self.pivot else ()

    @property
    def dates_across(self) -> Sequence[ValueColumn]:
        """Return the columns whose headers are dates, if the table has that shape."""
        is_across = self.pivot and self.flat.date_column == len(self.pivot.fixed)
        return self.pivot.values if self.pivot and is_across else ()

    def rows(self) -> Iterator[Row]:
        """Return an iterator over the sheet's rows below the header."""
        return _below(self.sheet, self.header.location.row or 0)


def find_table(
    sheet: Sheet, mappings: Sequence[TableMapping], needs_date: bool = True
) -> SourceTable | None:
    """Return the sheet as a table under the first header that a mapping fits, or else None.

    If several mappings fit, a mapping of reports wins over a directory, and then the one that uses
    the most columns. Unless there is only one mapping to try, a table with counts is never read as
    a directory. With `needs_date`, a table fits only if the mapping says where its date is.
    """
    top = list(islice(sheet.rows(), HEADER_SEARCH_ROWS + MAX_HEADER_ROWS))
    for end, tables in _candidates(sheet, top, mappings):
        fitting = [
            table
            for table in tables
            if table.flat.fits
            and (table.has_date or table.flat.mapping.date_from or not needs_date)
        ]
        if len(mappings) > 1 and end and not _COUNTS.isdisjoint(map(header_key, top[end - 1][1])):
            fitting = [table for table in fitting if table.flat.mapping.kind]
        if fitting:
            return _with_lower_rows(_best(fitting), top[end:])
    return None


def nearest_pivot(sheet: Sheet, mapping: TableMapping) -> SourceTable | None:
    """Return the sheet as a table of the mapping's shape, even if it lacks a measure."""
    top = list(islice(sheet.rows(), HEADER_SEARCH_ROWS))
    tables = chain.from_iterable(tables for _, tables in _candidates(sheet, top, [mapping]))
    return min(
        (table for table in tables if table.pivot), key=lambda t: len(t.flat.missing), default=None
    )


def _best(fitting: list[SourceTable]) -> SourceTable:
    best = max(fitting, key=lambda t: (t.flat.mapping.kind is not None, len(t.flat.used)))
    if not best.flat.duplicates:
        return best
    # The rows above may tell the columns apart. If not, their names make the error clearer.
    same = [table for table in fitting if table.flat.mapping is best.flat.mapping]
    return max(same, key=lambda t: (not t.flat.duplicates, len(set(t.flat.names))))


def _candidates(
    sheet: Sheet, top: list[Row], mappings: Sequence[TableMapping]
) -> Iterator[tuple[int, list[SourceTable]]]:
    """Yield how many rows there are down to each possible header's end, and its tables."""
    if top and REASON_COLUMN in (names := header_names(top[0][1])):
        # A rejects file is already rearranged, and has each column's name in one cell.
        parts = [tuple(name.split(" / ")) if name else () for name in names]
        flat = (replace(m, shape=Shape(sum_over=m.shape.sum_over), recognise=()) for m in mappings)
        yield 1, [table for m in flat if (table := _table(sheet, top[:1], parts, m))]
        return
    width = max((len(header_names(cells)) for _, cells in top), default=0)
    letters: list[ColumnName] = [(f"column {column_letters(index)}",) for index in range(width)]
    yield 0, [t for m in mappings if m.header_row == 0 and (t := _table(sheet, [], letters, m))]
    figures = Figures()
    keys = {mapping.name: _header_keys(mapping) for mapping in mappings}
    all_keys = " ".join(key for own in keys.values() for key in own)
    for end, (number, cells) in enumerate(top[:HEADER_SEARCH_ROWS], 1):
        if not any(cells):
            continue
        here = [m for m in mappings if m.header_row in (None, number)]
        tables = []
        for depth in range(1, min(end, MAX_HEADER_ROWS) + 1):
            rows = top[end - depth : end]
            if depth > 1 and any(figures[cell] is not None for cell in rows[1][1]):
                here = [m for m in here if m.shape.across]  # ids and dates may be numbers
            grid = [cells for _, cells in rows]
            if here and any(grid[0]) and (not all(keys.values()) or may_have(grid, all_keys)):
                parts = list(stacked_names(grid))
                present = ColumnFinder(parts).keys
                tried = [m for m in here if not keys[m.name] or keys[m.name] & present]
                tables += [table for m in tried if (table := _table(sheet, rows, parts, m))]
        yield end, tables


def _header_keys(mapping: TableMapping) -> set[str]:
    """Return the keys of the headers of which a table needs one. There are none if any may do."""
    names = figure_names(mapping) or [n for c in mapping.columns.values() for n in c.headers]
    if mapping.shape.is_pivoted or any(
        not header_key(n) or letter_index(n) is not None for n in names
    ):
        return set()
    return set(map(header_key, names))


def _table(
    sheet: Sheet, rows: Sequence[Row], parts: list[ColumnName], mapping: TableMapping
) -> SourceTable | None:
    """Return the sheet as a table with this header, or None if it has another shape or title."""
    location = replace(sheet.location, row=rows[-1][0] if rows else 0)
    if mapping.recognise and not _is_recognised(sheet, rows, parts, mapping):
        return None
    if mapping.needs_header_row and not any(letter_index(label(n)) is not None for n in parts):
        return None  # any row would fit
    if not mapping.shape.is_pivoted:
        header = bind(mapping, parts, location)
        return SourceTable(sheet, rows, header, header)
    if (plan := plan_pivot(mapping, parts)) is None:
        return None
    measures = _measures(sheet, plan, location.row or 0)
    flat = bind(mapping, plan.flat_names(measures), location)
    keys = (*flat.hospital_columns, *flat.sum_over, flat.date_column or -1)
    # A measure cannot stand for the hospital's or the date's column, even if it has that name.
    if mistaken := [flat.names[index] for index in keys if index >= plan.first_measure]:
        flat = replace(flat, missing=(*mistaken, *flat.missing))
    return SourceTable(sheet, rows, bind(mapping, plan.fixed, location), flat, plan)


def _is_recognised(
    sheet: Sheet, rows: Sequence[Row], parts: list[ColumnName], mapping: TableMapping
) -> bool:
    """Return whether each text in `recognise` is a header, or is in the title or sheet's name."""
    finder = ColumnFinder(parts)
    absent = [header_key(name) for name in mapping.recognise if not finder.matching(name)]
    if not absent or not rows or not bind(mapping, parts, sheet.location).used:
        return not absent
    titles = [header_key(text) for text in (sheet.name or "", *title_lines(sheet, rows[0][0]))]
    return all(any(key in title for title in titles) for key in absent)


def title_lines(sheet: Sheet, first_header_row: int) -> list[str]:
    """Return the text of each row above the header."""
    lines = []
    for number, cells in sheet.rows():
        if number >= first_header_row:
            break
        lines.append((sheet.delimiter == ",", dict.fromkeys(filter(None, map(clean_cell, cells)))))
    return [(", " if is_split else " ").join(texts) for is_split, texts in lines if texts]


def _below(sheet: Sheet, number: int) -> Iterator[Row]:
    return dropwhile(lambda row: row[0] <= number, sheet.rows())


def _measures(sheet: Sheet, plan: PivotPlan, header_row: int) -> list[ColumnName]:
    """Return the name of each measure in a table, in the order in which they first appear."""
    of_rows: dict[tuple[str, ...], ColumnName] = {} if plan.measure_columns else {(): ()}
    width = max(plan.measure_columns, default=-1) + 1
    for number, cells in _below(sheet, header_row) if plan.measure_columns else ():
        cells += [""] * (width - len(cells))
        key = tuple([cells[index] for index in plan.measure_columns])
        if key not in of_rows and any(key):
            of_rows[key] = plan.measure_of(cells)
            if len(of_rows) > _MAX_MEASURES:
                reason = f"there are over {_MAX_MEASURES:,} measures. Check measure_column."
                raise UnreadableError(sheet.location.file, "too-large", reason, number)
    of_columns = dict.fromkeys(each.measure for each in plan.values)
    names: dict[str, ColumnName] = {}
    for name in (first + second for first in of_rows.values() for second in of_columns):
        names.setdefault(measure_key(name), name)
    return [name for name in names.values() if name]


def _with_lower_rows(table: SourceTable, below: list[Row]) -> SourceTable:
    """Return the table with any further header rows, which may show that a name is ambiguous."""
    mapping = table.flat.mapping
    if mapping.header_row is not None:
        return table
    for row in below[: MAX_HEADER_ROWS - len(table.header_rows)]:
        if not _is_lower_header(table, row[1]):
            break
        rows = [*table.header_rows, row]
        parts = list(stacked_names([cells for _, cells in rows]))
        deeper = _table(table.sheet, rows, parts, mapping)
        if deeper is None or not deeper.flat.fits:
            break
        table = deeper
    return table


def _is_lower_header(table: SourceTable, cells: list[str]) -> bool:
    """Return whether a row has words under the figures' headers, and is no hospital's row."""
    above = header_names(table.header_rows[-1][1])
    texts = dict(enumerate(map(clean_cell, cells)))
    own = {i: text for i, text in texts.items() if text and (text,) != above[i : i + 1]}
    header, figures = table.header, Figures()
    codes = (*header.mapping.missing, *header.mapping.suppressed)
    words = [own[index] for index in table.figure_columns if index in own]
    day = own.get(-1 if header.date_column is None else header.date_column, "")
    is_nobodys = own.keys().isdisjoint(
        [*header.hospital_columns, header.date_column, *table.measure_columns]
    )
    # A word under a blank header can only be a part of a column's name.
    fills_gap = any(above[i : i + 1] in ((), ("",)) for i in own) and not any(day_readings(day))
    return (
        bool(words)
        and (is_nobodys or fills_gap)
        and not any(
            figures[text] is not None
            or is_placeholder(text)
            or text in codes
            or is_date(text, "mdy")
            for text in words
        )
    )
