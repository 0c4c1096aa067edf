"""Decides which of a token's remembered mappings an upload may be read with."""

from collections.abc import Sequence
from pathlib import Path

from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.web.uploads.confirmed import stored_subject
from cdc_ld.web.uploads.memory import Memory
from cdc_ld.web.uploads.tables import open_tables, subject


def recalled(
    memory: Memory, files: Sequence[InputFile], options: ReadOptions, scratch: Path
) -> Memory:
    """Return the memory without the mappings that could misread one of these files.

    A wide table with one measure has no header that says what its figures are, so a table of
    occupied beds fits the mapping of a table of beds. Such a mapping is kept only if every table
    that it fits has the title or name that it was confirmed for.
    """
    subjects = {name: stored_subject(text) for name, text in memory.mappings.items()}
    alone = {
        name: Memory({name: memory.mappings[name]}).applied(options, scratch)
        for name, its_subject in subjects.items()
        if its_subject is not None
    }
    misfits = {
        name: ""
        for file in (open_tables(files, options, scratch) if alone else ())
        for name, its_options in alone.items()
        for table in file.tables(its_options)
        if table
        and table.flat.mapping.name == name
        and subject(table.sheet, table.first_row) != subjects[name]
    }
    return memory.updated(Memory(misfits))
