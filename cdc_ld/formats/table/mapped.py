"""Reads the sheets of one file with the mappings that fit them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice

from cdc_ld.formats.table.cells import Figures
from cdc_ld.formats.table.date_order import detect_date_order
from cdc_ld.formats.table.header_search import SourceTable, find_table
from cdc_ld.formats.table.mapping import TableMapping
from cdc_ld.formats.table.merged_cells import filled
from cdc_ld.formats.table.outline import outline
from cdc_ld.formats.table.outside_date import (
    FILE_NAME,
    date_warnings,
    has_own_date,
    outside_date,
    unread_dates,
)
from cdc_ld.formats.table.sheet import HEADER_SEARCH_ROWS, Sheet
from cdc_ld.formats.table.table_reader import read_table
from cdc_ld.model.dates import unambiguous_order
from cdc_ld.model.entry import Entry, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation
from cdc_ld.model.reports import TabularReport


def read_mapped(
    sheets: Sequence[Sheet], mappings: Sequence[TableMapping], options: ReadOptions
) -> Iterator[Entry | Problem] | None:
    """Return an iterator over a file's entries and warnings, or None if no mapping fits."""
    tables = find_tables(sheets, mappings, options)
    return read_tables(sheets, tables, options) if any(tables) else None


def find_tables(
    sheets: Sequence[Sheet], mappings: Sequence[TableMapping], options: ReadOptions
) -> list[SourceTable | None]:
    """Return the table in each sheet, or None for a sheet that no mapping fits."""

    def search(sheet: Sheet, among: Sequence[TableMapping], needs_date: bool) -> SourceTable | None:
        with _naming(sheet):
            return find_table(filled(sheet), among, needs_date)

    tables = [search(sheet, mappings, True) for sheet in sheets]
    # Counts by the week would be put on the wrong day, so such a mapping is never assumed.
    among = [m for m in mappings if m.kind and (len(mappings) == 1 or not m.week_ending)]
    for index, sheet in enumerate(sheets):
        table = None if tables[index] else search(sheet, among, False)
        if table and (len(mappings) == 1 or _is_convincing(table, options)):
            tables[index] = table if options.day or not unread_dates(table) else None
    return tables


def _is_convincing(table: SourceTable, options: ReadOptions) -> bool:
    """Return whether a table with no date has enough else for its mapping to be assumed."""
    figures, columns = Figures(), table.figure_columns
    below = (cells for _, cells in islice(table.rows(), HEADER_SEARCH_ROWS))
    return (
        bool(table.flat.hospital_columns or options.hospital or not table.flat.unread)
        and all(figures[cell] is None for _, cells in table.header_rows for cell in cells)
        and any(figures[cells[i]] is not None for cells in below for i in columns if i < len(cells))
    )


def read_tables(
    sheets: Sequence[Sheet], tables: Sequence[SourceTable | None], options: ReadOptions
) -> Iterator[Entry | Problem]:
    """Yield the entries of the tables that `find_tables` found, and the warnings about them."""
    found = [table for table in tables if table]
    summaries = _summaries(found, options)
    kept = [table for table in found if table not in summaries]
    outlines, outside = [], []
    for table in kept:
        with _naming(table.sheet):
            is_undated = not table.has_date and not options.day
            outside.append(outside_date(table, len(found) == 1) if is_undated else None)
            outlines.append(outline(table))
    if not any(each.widths for each in outlines):
        with _naming(kept[0].sheet):
            reason = "there is a header, and no row below it."
            raise UnreadableError(sheets[0].location.file, "no-data", reason)
    for sheet, its_table in zip(sheets, tables, strict=True):
        yield from sheet.notes
        if its_table not in kept:
            lack = "no date" if its_table else "no header that cdc-ld knows"
            yield sheet.location.warning("skipped-sheet", f"it has {lack}, so it is skipped.")
    dates: dict[str, SourceLocation | int] = {
        text: replace(table.sheet.location, row=row)
        for table, each in zip(kept, outlines, strict=True)
        for text, row in each.dates.items()
    }
    dates |= {date[0]: 0 for date in outside if date}
    given = options.date_order or next(
        filter(None, (t.flat.mapping.date_order for t in kept)), None
    )
    order, notes = detect_date_order(dates, kept[0].sheet, given)
    yield from notes
    is_warned = any(note.code == "date-order-assumed" for note in notes)
    is_order_known = bool(given or is_warned or any(map(unambiguous_order, dates)))
    copies = _Copies()
    for table, each, date in zip(kept, outlines, outside, strict=True):
        text = date[0] if date else None if table.has_date else str(options.day)
        with _naming(table.sheet):
            if text:
                place = date[1] if date else None
                yield from date_warnings(table, text, place, order, is_order_known, len(kept) > 1)
            items = read_table(table, each, options, order, text)
            yield from copies.noted(items) if len(kept) > 1 else items


def _summaries(tables: Sequence[SourceTable], options: ReadOptions) -> list[SourceTable]:
    """Return the undated tables that are taken for summaries, because other sheets have dates."""
    undated = [t for t in tables if not t.has_date and t.flat.mapping.date_from != FILE_NAME]
    if options.day or not undated:
        return []
    if any(table.has_date and table.flat.mapping.kind for table in tables):
        return [t for t in undated if not t.flat.mapping.date_from or not has_own_date(t)]
    lacking = [table for table in undated if not has_own_date(table)]
    return lacking if len(lacking) < len(undated) else []


class _Copies:
    """Warns when two sheets have the same report, because they could be two wards."""

    def __init__(self) -> None:
        self._sheets: dict[int, str | None] = {}

    def noted(self, items: Iterable[Entry | Problem]) -> Iterator[Entry | Problem]:
        """Yield one sheet's items, and a warning at the first report that an earlier sheet had."""
        is_warned = False
        for item in items:
            yield item
            if isinstance(item, Entry) and isinstance(item.report, TabularReport):
                sheet = (item.location.part or "").partition(", column ")[0]
                key = hash((item.hospital, item.report.day, frozenset(item.report.values.items())))
                if (first := self._sheets.setdefault(key, sheet)) != sheet and not is_warned:
                    is_warned = True
                    yield item.location.warning(
                        "skipped-row",
                        f"this repeats a row of {first}, and such rows count once. If the sheets "
                        "are parts of a hospital, put them in one sheet and add them up.",
                    )


@contextmanager
def _naming(sheet: Sheet) -> Iterator[None]:
    """Make an error about a whole table name its sheet."""
    try:
        yield
    except UnreadableError as error:
        part = sheet.location.part
        if not part or part in error.reason:
            raise
        raise UnreadableError(
            error.file, error.code, f"{part}: {error.reason}", error.row
        ) from None
