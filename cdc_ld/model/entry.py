"""What every reader takes and gives, whatever its format."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal

from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.problems import Problem, SourceLocation
from cdc_ld.model.reports import Report

DateOrder = Literal["mdy", "dmy"]

Role = Literal["report", "hospital", "listing", "other listing"]
"""What an entry is. The last three hold only a hospital's details.

A "hospital" is added if it is new. A "listing" in a directory is added only on request, and an
"other listing", which may be no hospital, never is.
"""

Progress = Callable[[str, int, int | None], None]
"""Told the name of a step, how much of it is done, and how much there is if that is known."""


def no_progress(step: str, done: int, total: int | None) -> None:
    """The Progress of a caller who does not watch."""


@dataclass(frozen=True, slots=True)
class InputFile:
    name: str
    """What messages call the file."""
    path: Path


@dataclass(frozen=True, slots=True)
class Limits:
    file_bytes: int
    unpacked_bytes: int
    document_bytes: int
    columns: int
    cell_length: int


@dataclass(frozen=True, slots=True)
class ReadOptions:
    limits: Limits
    hospital: Identifier | None = None
    """Whose reports these are, where the file does not say."""
    format: str | None = None
    mapping: str | Path | None = None
    date_order: DateOrder | None = None
    add_hospitals: bool = False
    """Add the hospitals of a directory that the site does not know yet."""
    small_cell_threshold: int = 10
    site_mappings: Path | None = None
    progress: Progress = no_progress


@dataclass(frozen=True, slots=True)
class Layout:
    """A table's own header, so that messages and rejects can use the user's column names."""

    header: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    """From a field's name to the column that it came from."""
    delimiter: str = ","
    date_order: DateOrder = "mdy"


NO_LAYOUT = Layout()


@dataclass(slots=True)
class Entry:
    """One row or node of a file: a report, or only a hospital's details, or only its faults."""

    location: SourceLocation
    hospital: Hospital | None
    report: Report | None = None
    problems: Sequence[Problem] = ()
    layout: Layout = NO_LAYOUT
    cells: Sequence[str] = ()
    posted: datetime | None = None
    """When the source says that the report was first published."""
    role: Role = "report"
