"""Writes the refused rows with their reasons, ready to be fixed and imported again."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path

from cdc_ld.files import replacing
from cdc_ld.formats.safe_csv import WORKBOOK_SUFFIXES, SafeWriter, safe_writer
from cdc_ld.formats.table.cells import clean_cell
from cdc_ld.formats.table.names import REASON_COLUMN, header_key
from cdc_ld.formats.table.writer import report_row, table_columns
from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.dates import depends_on_order, is_date, parse_moment, unambiguous_order
from cdc_ld.model.entry import Entry
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.reports import TabularReport

_PART = "This row is added to the one above."


class Rejects:
    """Writes refused rows as CSV, one file for each header: rejects.csv, rejects-2.csv, etc."""

    def __init__(self, path: Path, stack: ExitStack, inputs: Sequence[Path]) -> None:
        if path.suffix.lower() in WORKBOOK_SUFFIXES:
            raise CdcLdError(f"{path}: refused rows are written as CSV. End the name in .csv.")
        self._path = path
        self._inputs = inputs
        self._stack = stack
        self._writers: dict[tuple[str, ...], SafeWriter] = {}

    def add(self, entry: Entry) -> None:
        """Write a refused entry's row, followed by its errors."""
        header, cells = _row(entry)
        reasons = " ".join(p.message for p in entry.problems if p.severity == "error")
        if header not in self._writers:
            self._open(header, entry.layout.delimiter)
        where = f"Row {entry.location.row}: " if entry.location.row else ""
        self._writers[header].write([*cells, where + reasons])
        for more in entry.more_rows:  # without them, the sum would be too small
            self._writers[header].write([*_row(replace(entry, cells=more))[1], _PART])

    def finish(self) -> None:
        """Remove the numbered files that an earlier run left.

        The first file is written even if no row was refused, so that an older one cannot mislead.
        """
        if not self._writers:
            self._open((), ",")
        extra_paths = map(self._numbered, count(len(self._writers) + 1))
        for stale in takewhile(_is_rejects_file, extra_paths):
            if not self._is_input(stale):
                stale.unlink()

    def _numbered(self, number: int) -> Path:
        return self._path.with_stem(f"{self._path.stem}-{number}") if number > 1 else self._path

    def _is_input(self, path: Path) -> bool:
        return path.is_file() and any(map(path.samefile, self._inputs))

    def _open(self, header: tuple[str, ...], delimiter: str) -> None:
        path = self._numbered(len(self._writers) + 1)
        if self._is_input(path):
            raise CdcLdError(f"{path} is one of the files being read. Write to another name.")
        stream = self._stack.enter_context(replacing(path))
        # The byte-order mark is what tells Excel that the file is UTF-8.
        writer = self._stack.enter_context(safe_writer(stream, "utf-8-sig", delimiter))
        writer.write([*header, REASON_COLUMN])
        self._writers[header] = writer


def _is_rejects_file(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return REASON_COLUMN.encode() in stream.readline(2**20)


def _row(entry: Entry) -> tuple[tuple[str, ...], list[str]]:
    header, report = entry.layout.header, entry.report
    if not header:
        if entry.hospital and isinstance(report, TabularReport):
            columns = table_columns(KINDS[report.kind], lambda field: True)
            return columns, report_row(entry.hospital, report, columns)
        return ("file", "place"), [entry.location.file, entry.location.part or ""]
    cells = [clean_cell(cell) for cell in entry.cells]
    # Write day-first dates in ISO form: the rows that showed their order may not be in this file.
    for index, text in enumerate(cells if entry.layout.date_order == "dmy" else ()):
        if is_date(text, "dmy") and (depends_on_order(text) or unambiguous_order(text)):
            day, instant = parse_moment(text, "dmy")
            cells[index] = (instant or day).isoformat()
    kept = [i for i, name in enumerate(header) if header_key(name) != header_key(REASON_COLUMN)]
    return tuple(header[i] for i in kept), [cells[i] for i in kept] + cells[len(header) :]
