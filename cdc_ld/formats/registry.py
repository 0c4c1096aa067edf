"""The table of input formats, and which of them reads each file."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pyoxigraph as ox

from cdc_ld.formats.decoding import find_encoding, opening_text
from cdc_ld.formats.fhir import reader as saner
from cdc_ld.formats.have import reader as have
from cdc_ld.formats.linked_data.parsing import parse_rdf
from cdc_ld.formats.linked_data.reader import read_graph
from cdc_ld.formats.oregon.columns import is_extract
from cdc_ld.formats.oregon.reader import read_extract
from cdc_ld.formats.table.reader import open_sheets, read_sheets
from cdc_ld.formats.unpacking import too_large, unpacked
from cdc_ld.model.entry import Entry, InputFile, ReadOptions
from cdc_ld.model.errors import CdcLdError, UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation
from cdc_ld.model.text import clean_text

Reader = Callable[[InputFile, ReadOptions], Iterable[Entry | Problem]]
JointReader = Callable[
    [Sequence[InputFile], ReadOptions], Iterable[Entry | Problem | UnreadableError]
]


@dataclass(frozen=True, slots=True)
class MultiFileReader:
    """The reader of a format whose files refer to each other. It is given all of them at once."""

    read: JointReader


@dataclass(frozen=True, slots=True)
class Format:
    read: Reader | MultiFileReader
    suffixes: tuple[str, ...] = ()
    opening: str | None = None
    """A pattern for the start of its files. Content decides before the name does."""


def _read_rdf(
    syntax: ox.RdfFormat, file: InputFile, options: ReadOptions
) -> Iterable[Entry | Problem]:
    if file.path.stat().st_size > options.limits.document_bytes:
        raise too_large(file.name, "the file is", options.limits.document_bytes, "max_document_mb")
    text = file.path.read_bytes().decode(find_encoding(file))
    return read_graph(file, parse_rdf(file, text, syntax), options)


def _read_table(file: InputFile, options: ReadOptions) -> Iterator[Entry | Problem]:
    sheets, notes = open_sheets(file, options.limits)
    yield from notes
    # Whatever the options say: the table reader quotes rows, and an extract's are about patients.
    if options.format == "oregon" or any(map(is_extract, sheets)):
        yield from read_extract(sheets, options)
    else:
        yield from read_sheets(sheets, options)


def _read_cdc_csv(file: InputFile, options: ReadOptions) -> Iterable[Entry | Problem]:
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


def find_files(paths: Iterable[Path]) -> tuple[list[InputFile], list[Problem]]:
    """The files, and those in the folders, with a warning for each that a folder holds in vain."""
    files, passed_over = [], []
    for path in paths:
        if not path.exists():
            raise CdcLdError(f"{path}: there is no such file or folder.")
        if not path.is_dir():
            files.append(_input(path))
            continue
        inside = [
            _input(member)
            for member in sorted(path.rglob("*"))
            if member.is_file()
            and not any(part.startswith((".", "~$")) for part in member.relative_to(path).parts)
        ]
        files += [file for file in inside if _by_suffix(file.name)]
        note = "it is skipped: its name ends in no suffix that cdc-ld reads."
        passed_over += [
            SourceLocation(f.name).warning("skipped-file", note)
            for f in inside
            if not _by_suffix(f.name)
        ]
        if not any(_by_suffix(file.name) for file in inside):
            raise CdcLdError(f"{path}: the folder holds no file that cdc-ld reads.")
    if not files:
        raise CdcLdError("No file was given.")
    return files, passed_over


def _input(path: Path) -> InputFile:
    return InputFile(clean_text(str(path)), path)


def read_files(
    files: Sequence[InputFile], options: ReadOptions, scratch: Path
) -> Iterator[Entry | Problem | UnreadableError]:
    if options.format is not None and options.format not in FORMATS:
        raise CdcLdError(f"{options.format!r} is none of the formats {', '.join(FORMATS)}.")
    gathered: dict[MultiFileReader, list[InputFile]] = {}
    for file in files:
        try:
            plain = unpacked(file, options.limits, scratch)
            read = _format_of(plain, options).read
            if isinstance(read, MultiFileReader):
                gathered.setdefault(read, []).append(plain)
            else:
                yield from read(plain, options)
        except UnreadableError as error:
            yield error
    for reader, its_files in gathered.items():
        yield from reader.read(its_files, options)


def _format_of(file: InputFile, options: ReadOptions) -> Format:
    if options.format:
        return FORMATS[options.format]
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


def _by_suffix(name: str) -> Format | None:
    name = name.lower().removesuffix(".gz")
    return next((format for format in FORMATS.values() if name.endswith(format.suffixes)), None)
