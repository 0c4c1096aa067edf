"""The types that every reader takes and returns, whatever its format."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from pathlib import Path
from typing import Literal

from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.privacy import Privacy
from cdc_ld.model.problems import Problem, SourceLocation
from cdc_ld.model.reports import Report

DateOrder = Literal["mdy", "dmy"]

Rules = Literal["cdc", "as-reported"]
"""What happens to a daily record that breaks one of CDC's rules: it is refused, or flagged."""

Role = Literal["report", "hospital", "listing", "other listing"]
"""What an entry is. The last three hold only a hospital's details.

A "hospital" is added if it is new. A "listing" in a directory is added only on request, and an
"other listing", which may be no hospital, never is.
"""

Progress = Callable[[str, int, int | None], None]
"""A callback that gets a step's name, how much is done, and the total if that is known."""


def no_progress(step: str, done: int, total: int | None) -> None:
    """Do nothing. This is the default Progress callback."""


def no_notice(name: str) -> None:
    """Do nothing. This is the default callback for the start of a file."""


@dataclass(frozen=True, slots=True)
class InputFile:
    """A file to read: its name for messages, and where it is on disk."""

    name: str
    path: Path


@dataclass(frozen=True, slots=True)
class Limits:
    """The largest sizes that readers accept."""

    file_bytes: int
    unpacked_bytes: int
    document_bytes: int
    columns: int
    cell_length: int


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """The options that control how a submission's files are read."""

    limits: Limits
    hospital: Identifier | None = None
    """The hospital that the reports are about, if the file does not name one."""
    format: str | None = None
    mapping: str | Path | None = None
    date_order: DateOrder | None = None
    add_hospitals: bool = False
    """Add the hospitals of a directory that the site does not know yet."""
    rules: Rules = "cdc"
    merge: bool = False
    """Add a row's figures to the record of its hospital and day, in place of replacing it."""
    day: date | None = None
    """The day that a table is about, if its rows do not say. A datetime also gives the time."""
    sheets: tuple[str, ...] = ()
    """The names of the sheets to read. If there are none, every visible sheet is read."""
    totals: tuple[str, ...] = ()
    """The names or ids of rows that the user says are totals."""
    not_totals: tuple[str, ...] = ()
    """The names or ids of rows that the user says are hospitals, though they look like totals."""
    privacy: Privacy = field(default_factory=Privacy)
    site_mappings: Path | None = None
    sender_mappings: Path | None = None
    """The folder of the mappings that this sender has confirmed. They come before all others."""
    progress: Progress = no_progress
    on_file: Callable[[str], None] = no_notice
    """Called with each file's name before the file is unpacked or read."""


@dataclass(frozen=True, slots=True)
class Layout:
    """A table's own header, so that messages and rejects can use the user's column names."""

    header: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    """The column that each field came from, by the field's name."""
    delimiter: str = ","
    date_order: DateOrder = "mdy"


NO_LAYOUT = Layout()


@dataclass(slots=True)
class Entry:
    """One row or node of a file. It holds a report, a hospital's details, or only problems."""

    location: SourceLocation
    hospital: Hospital | None
    report: Report | None = None
    problems: Sequence[Problem] = ()
    layout: Layout = NO_LAYOUT
    cells: Sequence[str] = ()
    posted: datetime | None = None
    """When the source says that the report was first published."""
    role: Role = "report"
    more_rows: Sequence[Sequence[str]] = ()
    """The cells of the other rows, if the report is the sum of several."""
    parts: frozenset[str] = frozenset()
    """The wards or other parts of the hospital that its rows name."""
