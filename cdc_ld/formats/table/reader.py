"""Reads table files: chooses the mappings to try, and explains a layout that none fits."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from cdc_ld.formats.table.header_search import SourceTable, nearest_pivot
from cdc_ld.formats.table.known_mappings import candidate_mappings, mappings_in
from cdc_ld.formats.table.mapped import find_tables, read_tables
from cdc_ld.formats.table.mapping import TableMapping
from cdc_ld.formats.table.merged_cells import filled
from cdc_ld.formats.table.sheet import Row, Sheet
from cdc_ld.formats.table.suggest import has_reports, unknown_layout
from cdc_ld.model.entry import Entry, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, quoted


def read_sheets(sheets: Sequence[Sheet], options: ReadOptions) -> Iterator[Entry | Problem]:
    """Yield the entries in the sheets of one file, and the warnings about them."""
    tables = fitting_tables(sheets, options)
    if not any(tables):
        mappings = candidate_mappings(options.mapping, options.site_mappings)
        misfit = _wrong_shape(sheets, mappings[0]) if options.mapping else None
        raise misfit or unknown_layout(sheets, mappings, options)
    yield from read_tables(sheets, tables, options)


def read_rows(
    name: str, rows: Callable[[], Iterator[Row]], options: ReadOptions
) -> Iterator[Entry | Problem]:
    """Yield the entries of a table in NHSN's layout that is in memory, and not in a file."""
    return read_sheets([Sheet(SourceLocation(name), rows, ",")], replace(options, mapping="nhsn"))


def fitting_mapping(sheets: Sequence[Sheet], options: ReadOptions) -> TableMapping | None:
    """Return the mapping with which a file's first table would be read, or None if none fits."""
    return next((table.flat.mapping for table in fitting_tables(sheets, options) if table), None)


def fitting_tables(sheets: Sequence[Sheet], options: ReadOptions) -> list[SourceTable | None]:
    """Return each sheet's table, with the mapping that would read it, or None if none fits."""
    mappings = candidate_mappings(options.mapping, options.site_mappings)
    if options.mapping:
        return find_tables(sheets, mappings, options)
    tables = find_tables(sheets, mappings, options)
    if any(map(_is_mistaken_directory, tables)):
        of_reports = find_tables(sheets, [m for m in mappings if m.kind], options)
        pairs = zip(tables, of_reports, strict=True)
        tables = [other if _is_mistaken_directory(table) else table for table, other in pairs]
    if options.sender_mappings:
        own = [m for m in mappings_in(options.sender_mappings).values() if m.is_recognisable]
        confirmed = find_tables(sheets, own, options)
        tables = [first or second for first, second in zip(confirmed, tables, strict=True)]
    return tables


def _is_mistaken_directory(table: SourceTable | None) -> bool:
    """Return whether a directory's mapping fits a table only by leaving its figures unread."""
    if table is None or table.flat.mapping.kind or table.flat.mapping.ignore:
        return False
    return has_reports(table.sheet)


def _wrong_shape(sheets: Sequence[Sheet], mapping: TableMapping) -> UnreadableError | None:
    """Return the error for a chosen mapping that does not fit, unless it only lacks a column."""
    if mapping.needs_header_row:
        return UnreadableError(
            sheets[0].location.file,
            "missing-header",
            f"the mapping {mapping.name} has only letters, so the header cannot be found. Add "
            "header_row with the number of the header's last row, or 0 if there is no header.",
        )
    if not mapping.shape.is_pivoted:
        return None
    for table in filter(None, (nearest_pivot(filled(sheet), mapping) for sheet in sheets)):
        assert table.pivot is not None
        where = f"{table.sheet.location.part}: " if table.sheet.location.part else ""
        wanted = " and ".join(map(quoted, table.flat.missing))
        measures = ", ".join(map(quoted, table.flat.names[table.pivot.first_measure :][:50]))
        return UnreadableError(
            table.sheet.location.file,
            "unknown-layout",
            f"{where}the mapping {mapping.name} needs {wanted or 'a date and a measure'}. The "
            f"table's measures are {measures or 'not named'}, and its other columns are "
            f"{', '.join(quoted(name) for name in table.header.names if name) or 'none'}.",
            table.flat.location.row,
        )
    return None
