"""Reads the sheets of one file with the mappings that fit them."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace

from cdc_ld.formats.table.date_order import detect_date_order
from cdc_ld.formats.table.grid import filled
from cdc_ld.formats.table.header_search import SourceTable, find_table
from cdc_ld.formats.table.mapping import TableMapping
from cdc_ld.formats.table.outside_date import (
    FILE_NAME,
    has_own_date,
    has_unread_dates,
    outside_date,
)
from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.formats.table.table_reader import TableReader
from cdc_ld.model.advice import option
from cdc_ld.model.dates import depends_on_order, parse_moment, unambiguous_order
from cdc_ld.model.entry import Entry, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, quoted


def read_mapped(
    sheets: Sequence[Sheet], mappings: Sequence[TableMapping], options: ReadOptions
) -> Iterator[Entry | Problem] | None:
    """Return an iterator over a file's entries and warnings, or None if no mapping fits."""
    tables = find_tables(sheets, mappings, options)
    return read_tables(sheets, tables, options) if any(tables) else None


def find_tables(
    sheets: Sequence[Sheet], mappings: Sequence[TableMapping], options: ReadOptions
) -> list[SourceTable | None]:
    """Return the table in each sheet, or None for a sheet that no mapping fits.

    A table with no date counts only if the user gives a day, or if no sheet has a dated table.
    """

    def search(sheet: Sheet, among: Sequence[TableMapping], needs_date: bool) -> SourceTable | None:
        with _naming(sheet):
            return find_table(filled(sheet), among, needs_date)

    tables = [search(sheet, mappings, True) for sheet in sheets]
    if any(table and table.flat.mapping.kind for table in tables) and not options.day:
        return tables
    # Counts by the week would be put on the wrong day, so such a mapping is never assumed.
    among = [m for m in mappings if m.kind and (len(mappings) == 1 or not m.week_ending)]
    for index, sheet in enumerate(sheets):
        table = None if tables[index] else search(sheet, among, False)
        if table and (options.day or not has_unread_dates(table)):
            tables[index] = table
    return tables


def read_tables(
    sheets: Sequence[Sheet], tables: Sequence[SourceTable | None], options: ReadOptions
) -> Iterator[Entry | Problem]:
    """Yield the entries of the tables that `find_tables` found, and the warnings about them."""
    found = [table for table in tables if table]
    undated = [table for table in found if not table.has_date and not options.day]
    # Among sheets that have their own dates, one that has none is a summary or a template.
    left_out = [t for t in undated if t.flat.mapping.date_from != FILE_NAME and not has_own_date(t)]
    left_out = left_out if len(left_out) < len(found) else []
    with ExitStack() as stack:
        readers: list[tuple[TableReader, tuple[str, str] | None]] = []
        for table in (table for table in found if table not in left_out):
            with _naming(table.sheet):
                date = outside_date(table, len(found) == 1) if table in undated else None
                readers.append((TableReader(table, options, stack), date))
        if all(reader.is_empty for reader, _ in readers):
            with _naming(readers[0][0].table.sheet):
                reason = "there is a header, and no row below it."
                raise UnreadableError(sheets[0].location.file, "no-data", reason)
        for sheet, its_table in zip(sheets, tables, strict=True):
            yield from sheet.notes
            if its_table is None or its_table in left_out:
                lack = "no date" if its_table else "no header that cdc-ld knows"
                yield sheet.location.warning("skipped-sheet", f"it has {lack}, so it is skipped.")
        yield from _read(readers, options)


def _read(
    readers: Sequence[tuple[TableReader, tuple[str, str] | None]], options: ReadOptions
) -> Iterator[Entry | Problem]:
    dates: dict[str, SourceLocation | int] = {
        text: replace(reader.table.sheet.location, row=row)
        for reader, _ in readers
        for text, row in reader.survey.dates.items()
    }
    dates |= {date[0]: 0 for _, date in readers if date}
    stated = (reader.table.flat.mapping.date_order for reader, _ in readers)
    given = options.date_order or next(filter(None, stated), None)
    order, notes = detect_date_order(dates, readers[0][0].table.sheet, given)
    yield from notes
    is_warned = any(note.code == "date-order-assumed" for note in notes)
    is_order_known = given or is_warned or any(map(unambiguous_order, dates))
    for reader, date in readers:
        table, text = reader.table, date[0] if date else None
        if date and not table.flat.mapping.date_from:
            yield table.sheet.location.warning(
                "date-assumed",
                f"the rows have no date, so they are dated {parse_moment(date[0], order)[0]}, from "
                f"the {date[1]}. If that is wrong, give the day with {option('date')}.",
            )
        if date and depends_on_order(date[0]) and not is_order_known:
            yield table.sheet.location.warning(
                "date-order-assumed",
                f"{quoted(date[0])} in the {date[1]} was read with the month first. If the day is "
                f"first, use {option('date-order', 'dmy')}.",
            )
        if options.day and not table.has_date:
            text = options.day.isoformat()
        with _naming(table.sheet):
            yield from reader.read(order, text)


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
