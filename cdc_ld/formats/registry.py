"""The table of input formats, and the code that finds and calls the reader for each file.

To add an input format:

1. Make a folder for it in `cdc_ld/formats/`, with a `Reader` function in `reader.py`.
   `have/reader.py` is an example.
2. Add a `Format` to `FORMATS`. Its key becomes a choice of `--format`.
3. Add tests in `tests/formats/`. `docs/extending.md` has a worked example.

A new layout of CSV or workbook usually needs no code, only a mapping: see `docs/mappings.md`.

A file's format is the first of these that applies:

1. The format that the user chose.
2. The first format in `FORMATS` whose `opening` matches the start of the file.
3. No format, if the file starts like XML, HTML or PDF. The file is refused.
4. The first format that has the file's suffix.
5. "table".

JSON that would go to "jsonld" or "saner", but has none of their keys, is a "table" of records. A
zip file is read like a folder.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pyoxigraph as ox

from cdc_ld.formats.archives import archive_members, is_archive, is_ignored, skipped_file
from cdc_ld.formats.decoding import find_encoding, opening_text
from cdc_ld.formats.fhir import reader as saner
from cdc_ld.formats.guards import exhaustion_as_too_large
from cdc_ld.formats.have import reader as have
from cdc_ld.formats.linked_data.parsing import parse_rdf
from cdc_ld.formats.linked_data.reader import read_graph
from cdc_ld.formats.oregon.columns import is_extract
from cdc_ld.formats.oregon.reader import read_extract
from cdc_ld.formats.table.json_records import holds_records
from cdc_ld.formats.table.opening import open_sheets
from cdc_ld.formats.table.reader import read_sheets
from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.formats.unpacking import as_regular_file, too_large, unpacked
from cdc_ld.model.entry import Entry, InputFile, ReadOptions
from cdc_ld.model.errors import CdcLdError, UnreadableError
from cdc_ld.model.problems import Problem
from cdc_ld.model.text import clean_text

Reader = Callable[[InputFile, ReadOptions], Iterable[Entry | Problem]]
"""A function that reads one file, and yields an `Entry` for each report or hospital in it.

The file is a regular file, already decompressed. A problem with one report goes in that entry's
`problems`, and a warning about the whole file is yielded as a `Problem`. If the file cannot be read
at all, the reader raises `UnreadableError`.

A reader only parses: validation and storage come later. It may be called more than once for the
same file, and it must respect `options.limits`, as `xml.parse_xml` does.
"""
JointReader = Callable[
    [Sequence[InputFile], ReadOptions], Iterable[Entry | Problem | UnreadableError]
]
"""A function that reads several files together.

It works like a `Reader`, but yields each `UnreadableError` instead of raising it, so that the other
files are still read.
"""


@dataclass(frozen=True, slots=True)
class MultiFileReader:
    """The reader of a format whose files refer to each other. It is given all of them at once."""

    read: JointReader


@dataclass(frozen=True, slots=True)
class Format:
    """An input format: its reader, and how to recognize its files.

    A format with neither `suffixes` nor `opening` is used only when the user chooses it.
    """

    read: Reader | MultiFileReader
    suffixes: tuple[str, ...] = ()
    """The endings of its file names, in lower case, with the dot and without ".gz".

    When a folder is imported, a file is read only if some format lists its suffix.
    """
    opening: str | None = None
    """A regular expression for the start of its files. A match takes priority over any suffix.

    It is matched against the first 8 kB of text, without leading white space.
    """


def _read_rdf(
    syntax: ox.RdfFormat, file: InputFile, options: ReadOptions
) -> Iterable[Entry | Problem]:
    """Read a JSON-LD, Turtle or N-Triples file."""
    if file.path.stat().st_size > options.limits.document_bytes:
        raise too_large(file.name, "the file is", options.limits.document_bytes, "max_document_mb")
    text = file.path.read_bytes().decode(find_encoding(file))
    return read_graph(file, parse_rdf(file, text, syntax), options)


def _read_table(file: InputFile, options: ReadOptions) -> Iterator[Entry | Problem]:
    """Read any kind of table, either as an Oregon bed extract or through a mapping."""
    sheets, notes = open_sheets(file, options.limits, options.sheets)
    yield from notes
    # An extract never goes to the table reader, whatever the options say. That reader quotes rows
    # in its messages, and an extract's rows are about patients.
    if options.format == "oregon" or any(map(is_extract, sheets)):
        yield from read_extract(sheets, options)
    else:
        yield from read_sheets(sheets, options)


def _read_cdc_csv(file: InputFile, options: ReadOptions) -> Iterable[Entry | Problem]:
    """Read a table with the "nhsn" mapping, unless the user chose another."""
    return _read_table(file, replace(options, mapping=options.mapping or "nhsn"))


FORMATS = {
    "saner": Format(
        MultiFileReader(saner.read_reports), (".xml", ".ndjson", ".jsonl"), saner.OPENING
    ),
    "have": Format(have.read_status, (), have.OPENING),
    "jsonld": Format(
        partial(_read_rdf, ox.RdfFormat.JSON_LD), (".jsonld", ".json"), r'(\[\s*)?\{\s*["}]'
    ),
    "turtle": Format(
        partial(_read_rdf, ox.RdfFormat.TURTLE),
        (".ttl",),
        r"(#.*\s+)*+(@prefix\s|@base\s|(?i:prefix)\s+\w*:|<https?://\S+>\s|_:\w+\s+<)",
    ),
    "ntriples": Format(partial(_read_rdf, ox.RdfFormat.N_TRIPLES), (".nt",)),
    "table": Format(_read_table, (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")),
    "cdc-csv": Format(_read_cdc_csv),
    "oregon": Format(_read_table),
}
"""The input formats, by the name that `--format` takes.

Detection tries them in this order, so put a specific `opening` before a more general one.
"""


def find_files(paths: Iterable[Path]) -> tuple[list[InputFile], list[Problem]]:
    """Return the files to import from these paths, and a warning for each skipped file.

    A folder is searched recursively. In a folder, a file with an unknown suffix is skipped with a
    warning. Hidden files and Office's lock files ("~$...") are skipped without one.
    """
    files, skipped = [], []
    for path in paths:
        if not path.exists():
            raise CdcLdError(f"{path}: there is no such file or folder.")
        if not path.is_dir():
            files.append(_input(path))
            continue
        inside = [
            _input(member)
            for member in sorted(path.rglob("*"))
            if member.is_file() and not is_ignored(member.relative_to(path).parts)
        ]
        files += [file for file in inside if _is_readable(file.name)]
        skipped += [skipped_file(file.name) for file in inside if not _is_readable(file.name)]
        if not any(_is_readable(file.name) for file in inside):
            raise CdcLdError(f"{path}: the folder holds no file that cdc-ld reads.")
    if not files:
        raise CdcLdError("No file was given.")
    return files, skipped


def _input(path: Path) -> InputFile:
    return InputFile(clean_text(str(path)), path)


def read_files(
    files: Sequence[InputFile], options: ReadOptions, scratch: Path
) -> Iterator[Entry | Problem | UnreadableError]:
    """Read each file with the reader of its format, and yield the entries and problems.

    An unreadable file yields its `UnreadableError`, and the other files are still read. Files for a
    `MultiFileReader` are read last. `scratch` is a folder for decompressed copies.
    """
    if options.format is not None and options.format not in FORMATS:
        raise CdcLdError(f"{options.format!r} is none of the formats {', '.join(FORMATS)}.")
    gathered: dict[MultiFileReader, list[InputFile]] = {}
    for plain in _plain_files(files, options, scratch):
        if not isinstance(plain, InputFile):
            yield plain
            continue
        try:
            with _reading(plain.name, options):
                read = _format_of(plain, options).read
                if isinstance(read, MultiFileReader):
                    gathered.setdefault(read, []).append(plain)
                else:
                    yield from read(plain, options)
        except UnreadableError as error:
            yield error
    for reader, its_files in gathered.items():
        try:
            with _reading(", ".join(file.name for file in its_files[:3]), options):
                yield from reader.read(its_files, options)
        except UnreadableError as error:
            yield error


def _reading(name: str, options: ReadOptions) -> AbstractContextManager[None]:
    options.on_file(name)
    return exhaustion_as_too_large(name)


def table_files(
    files: Sequence[InputFile], options: ReadOptions, scratch: Path
) -> Iterator[list[Sheet]]:
    """Yield the sheets of each table among these files, once it is unpacked.

    A file in another format is left out, and so is an Oregon bed extract, whose rows are about
    patients. Raises `UnreadableError` for a file that cannot be opened. The sheets can be read only
    while `scratch` exists.
    """
    regular = [as_regular_file(file, options.limits, scratch) for file in files]
    tables = (FORMATS["table"], FORMATS["cdc-csv"])
    for plain in _plain_files(regular, options, scratch):
        if isinstance(plain, UnreadableError):
            raise plain
        if isinstance(plain, InputFile) and _format_of(plain, options) in tables:
            with _reading(plain.name, options):
                sheets, _ = open_sheets(plain, options.limits, options.sheets)
            if not any(map(is_extract, sheets)):
                yield sheets


def _plain_files(
    files: Iterable[InputFile], options: ReadOptions, scratch: Path
) -> Iterator[InputFile | Problem | UnreadableError]:
    """Yield each file uncompressed, and in place of a zip file its members and warnings."""
    for file in files:
        options.on_file(file.name)
        try:
            plain = unpacked(file, options.limits, scratch)
            if is_archive(plain):
                yield from archive_members(plain, options.limits, scratch, _is_readable)
            else:
                yield plain
        except UnreadableError as error:
            yield error


def _format_of(file: InputFile, options: ReadOptions) -> Format:
    """Return a file's format, by the rules in this module's docstring."""
    if options.format:
        return FORMATS[options.format]
    found = _detected_format(file)
    is_records = found in (FORMATS["jsonld"], FORMATS["saner"]) and holds_records(file)
    return FORMATS["table"] if is_records else found


def _detected_format(file: InputFile) -> Format:
    opening = opening_text(file)
    for candidate in FORMATS.values():
        if candidate.opening and re.match(candidate.opening, opening):
            return candidate
    if opening.startswith(("<?xml", "<!", "<html", "%PDF")):
        raise UnreadableError(
            file.name,
            "unknown-format",
            "this is a web page, XML or PDF, in no format that cdc-ld reads. "
            "Save a table as CSV or xlsx.",
        )
    return _by_suffix(file.name) or FORMATS["table"]


def _is_readable(name: str) -> bool:
    """Return whether a file of this name is read when it is in a folder or a zip file."""
    return name.lower().endswith(".zip") or _by_suffix(name) is not None


def _by_suffix(name: str) -> Format | None:
    name = name.lower().removesuffix(".gz")
    return next((format for format in FORMATS.values() if name.endswith(format.suffixes)), None)
