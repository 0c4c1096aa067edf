"""Lists the tables of an upload, and says which mapping each is read with.

The functions that open files run in a worker process, which removes their temporary files.
"""

import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from cdc_ld.formats.registry import table_files
from cdc_ld.formats.table.header_search import SourceTable, title_lines
from cdc_ld.formats.table.mapped import find_tables
from cdc_ld.formats.table.mapping import TableMapping
from cdc_ld.formats.table.reader import fitting_tables
from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.formats.table.suggest.meaning import is_about_counts
from cdc_ld.formats.table.suggest.privacy import is_about_patients
from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.web.uploads.memory import NAME_PREFIX

_CALENDAR_WORD = re.compile(
    r"(jan|feb)(r?uary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|(sept?|oct|nov|dec)([eo]m?ber)?|"
    r"(mon|tue|wed|thu|fri|sat|sun)((s|nes|rs|ur)?day)?|st|nd|rd|th"
)


@dataclass(frozen=True, slots=True)
class TableFile:
    """A file of tables: one that was uploaded, or a member of an uploaded archive."""

    key: str
    """Its place in the upload, by which a form names it."""
    sheets: Sequence[Sheet]
    _found: dict[ReadOptions, list[SourceTable | None]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """Return the file's name, as problems give it."""
        return self.sheets[0].location.file

    def tables(self, options: ReadOptions) -> list[SourceTable | None]:
        """Return each sheet's table, or None for a sheet that no mapping fits."""
        if options not in self._found:
            self._found[options] = [None] * len(self.sheets)
            with suppress(UnreadableError):
                self._found[options] = fitting_tables(self.sheets, options)
        return self._found[options]

    def tables_of(self, mapping: TableMapping, options: ReadOptions) -> list[SourceTable]:
        """Return the tables that one mapping fits. It is much faster than trying all layouts."""
        with suppress(UnreadableError):
            return list(filter(None, find_tables(self.sheets, [mapping], options)))
        return []


@dataclass(frozen=True, slots=True)
class ListedTable:
    """The sheets of one file that are read with the same mapping, or one that has none."""

    key: str
    """The file's key and the first sheet's index, as in `0.2:1`."""
    file: str
    sheet_names: Sequence[str]
    mapping_name: str | None
    mapping_title: str | None
    is_private: bool
    """Whether the file may be about patients, so that none of its rows may be shown."""


def open_tables(files: Sequence[InputFile], options: ReadOptions) -> Iterator[TableFile]:
    """Yield the files of tables. One that cannot be opened is left for the check to report."""
    for position, file in enumerate(files):
        with suppress(UnreadableError):
            members = table_files([file], options, Path(tempfile.mkdtemp()))
            for member, sheets in enumerate(members):
                yield TableFile(f"{position}.{member}", sheets)


def upload_tables(
    files: Sequence[InputFile], options: ReadOptions
) -> tuple[list[ListedTable], list[str]]:
    """Return an upload's tables, and the names of all its sheets."""
    tables: list[ListedTable] = []
    names: dict[str, None] = {}
    for file in open_tables(files, replace(options, sheets=())):
        names |= dict.fromkeys(sheet.name for sheet in file.sheets if sheet.name)
        tables += [] if options.sheets else _listed(file, options)
    for file in open_tables(files, options) if options.sheets else ():
        tables += _listed(file, options)
    return tables, list(names)


def _listed(file: TableFile, options: ReadOptions) -> list[ListedTable]:
    """Return a file's tables, with the sheets that share a mapping as one."""
    groups: dict[str | int, ListedTable] = {}
    is_private = any(map(is_about_patients, file.sheets))
    for index, (sheet, table) in enumerate(zip(file.sheets, file.tables(options), strict=True)):
        mapping = table.flat.mapping if table else None
        mapping_name, title = (mapping.name, mapping.title) if mapping else (None, None)
        new = ListedTable(f"{file.key}:{index}", file.name, (), mapping_name, title, is_private)
        group = groups.setdefault(name := mapping.name if mapping else index, new)
        groups[name] = replace(group, sheet_names=[*group.sheet_names, *filter(None, [sheet.name])])
    return list(groups.values())


def sender_mapping(table: SourceTable | None) -> str | None:
    """Return the name of the table's mapping, if it is one that the sender confirmed."""
    name = table.flat.mapping.name if table else ""
    return name if name.startswith(NAME_PREFIX) else None


def subject(sheet: Sheet, first_header_row: int) -> str:
    """Return the words, without dates, that say what a table's figures are if no header does.

    They are in the title or the sheet's name, or else in the file's name.
    """
    texts = list(filter(is_about_counts, [*title_lines(sheet, first_header_row), sheet.name or ""]))
    texts = texts or [sheet.name or "", sheet.location.file.rpartition("/")[2].rpartition(".")[0]]
    words = re.findall(r"[^\W\d_]+", " ".join(texts).casefold())
    return " ".join(word for word in words if not _CALENDAR_WORD.fullmatch(word))[:500]
