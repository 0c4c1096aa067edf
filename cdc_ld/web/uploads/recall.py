"""Decides which of a token's remembered mappings an upload may be read with."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

from cdc_ld.formats.table.cells import clean_cell
from cdc_ld.formats.table.header_search import SourceTable
from cdc_ld.formats.table.mapping_file import parse_mapping
from cdc_ld.formats.table.suggest.figures import MAX_ITEMS
from cdc_ld.formats.table.suggest.roles import WARD
from cdc_ld.formats.table.suggest.values import may_be_total
from cdc_ld.formats.table.suggest.wards import is_ordinary
from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.web.uploads.circumstances import circumstances, stored_circumstances
from cdc_ld.web.uploads.confirmed import stored_matching, stored_subject
from cdc_ld.web.uploads.isolation import Isolation
from cdc_ld.web.uploads.memory import Memory
from cdc_ld.web.uploads.tables import open_tables, subject


def recalled(
    memory: Memory,
    files: Sequence[InputFile],
    options: ReadOptions,
    isolation: Isolation,
    fresh: Collection[str] = (),
) -> Memory:
    """Return the memory without the mappings that could misread one of these files.

    The `fresh` ones have just been confirmed, so the sender is not asked about their wards again.
    """
    if not any(memory.mappings.values()):
        return memory
    return memory.updated(isolation.run(files, partial(_misfits, memory, files, options, fresh)))


def _misfits(
    memory: Memory, files: Sequence[InputFile], options: ReadOptions, fresh: Collection[str]
) -> Memory:
    misfits = {
        name: ""
        for name, table in fitted(memory, files, options)
        if not suits(memory.mappings[name], table)
        or (name not in fresh and _has_special_new_ward(table))
    }
    return Memory(misfits)


def fitted(
    memory: Memory, files: Sequence[InputFile], options: ReadOptions
) -> Iterator[tuple[str, SourceTable]]:
    """Yield each mapping's name with each table whose header it fits."""
    mappings = [parse_mapping(name, text) for name, text in memory.mappings.items() if text]
    for file in open_tables(files, options) if mappings else ():
        for mapping in mappings:
            yield from ((mapping.name, table) for table in file.tables_of(mapping, options))


def suits(text: str, table: SourceTable) -> bool:
    """Return whether a table is like the one that a mapping was confirmed for, beyond its header.

    A wide table with one measure has no header that says what its figures are, so a table of
    occupied beds fits the mapping of a table of beds. It must have the same title or name.
    """
    if stored_subject(text) not in (None, subject(table.sheet, table.first_row)):
        return False
    confirmed = stored_circumstances(text)
    return confirmed is None or confirmed.allows(circumstances(table))


def _has_special_new_ward(table: SourceTable) -> bool:
    """Return whether a ward that the mapping does not list would be wrong as an ordinary ward."""
    matching, columns = stored_matching(table.flat.mapping.text), table.header.sum_over[:1]
    if not (matching and 0 < len(matching.group(WARD)) < MAX_ITEMS):
        return False
    known = {name.casefold() for name in matching.group(WARD)}
    names = {cells[i] for i in columns for _, cells in table.rows() if i < len(cells)}
    new = (name for name in map(clean_cell, names) if name.casefold() not in known)
    return any(not may_be_total(name) and not is_ordinary(name) for name in new)
