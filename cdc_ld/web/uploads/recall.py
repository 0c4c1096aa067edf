"""Decides which of a token's remembered mappings an upload may be read with."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from cdc_ld.formats.table.header_search import SourceTable
from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.web.uploads.circumstances import circumstances, stored_circumstances
from cdc_ld.web.uploads.confirmed import stored_subject
from cdc_ld.web.uploads.memory import Memory
from cdc_ld.web.uploads.tables import open_tables, sender_mapping, subject


def recalled(
    memory: Memory, files: Sequence[InputFile], options: ReadOptions, scratch: Path
) -> Memory:
    """Return the memory without the mappings that could misread one of these files."""
    misfits = {
        name: ""
        for name, table in fitted(memory, files, options, scratch)
        if not suits(memory.mappings[name], table)
    }
    return memory.updated(Memory(misfits))


def fitted(
    memory: Memory, files: Sequence[InputFile], options: ReadOptions, scratch: Path
) -> Iterator[tuple[str, SourceTable]]:
    """Yield each mapping's name with each table whose header it fits."""
    alone = {
        name: Memory({name: text}).applied(options, scratch)
        for name, text in memory.mappings.items()
        if text
    }
    for file in open_tables(files, options, scratch) if alone else ():
        for name, its_options in alone.items():
            tables = file.tables(its_options)
            yield from ((name, each) for each in tables if each and sender_mapping(each) == name)


def suits(text: str, table: SourceTable) -> bool:
    """Return whether a table is like the one that a mapping was confirmed for, beyond its header.

    A wide table with one measure has no header that says what its figures are, so a table of
    occupied beds fits the mapping of a table of beds. It must have the same title or name.
    """
    if stored_subject(text) not in (None, subject(table.sheet, table.first_row)):
        return False
    confirmed = stored_circumstances(text)
    return confirmed is None or confirmed.allows(circumstances(table))
