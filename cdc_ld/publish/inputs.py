"""The inputs of a submission: files, and reports that the caller already has in memory."""

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from cdc_ld.model.entry import Entry, InputFile, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.problems import Problem, SourceLocation
from cdc_ld.model.reports import Report


@dataclass(frozen=True, slots=True)
class InputReports:
    """Reports that need no file. They are validated and published just as a file's are."""

    name: str
    """What messages and the submission's page call them."""
    sha256: str
    """The digest of whatever they were made from, for the submission's record."""
    read: Callable[[ReadOptions], Iterable[Entry | Problem | UnreadableError]]
    """Yields new entries at each call, because a submission may be read twice.

    For an upload it is pickled, so it must be a module's function or a `partial` of one.
    """


Input = InputFile | InputReports


def input_reports(
    name: str, reports: Sequence[tuple[Hospital, Report]], sha256: str | None = None
) -> InputReports:
    """Return these reports, each with its hospital, as an input to `publish`.

    `sha256` is the digest of the file that they were made from, if there was one.
    """

    def read(options: ReadOptions) -> Iterable[Entry]:
        for number, (hospital, report) in enumerate(reports, 1):
            part = f"report {number}" if len(reports) > 1 else None
            yield Entry(SourceLocation(name, part=part), hospital, report)

    return InputReports(name, sha256 or digest_of(reports), read)


def digest_of(content: object) -> str:
    """Return a SHA-256 digest for data that did not come from a file."""
    return hashlib.sha256(repr(content).encode(errors="replace")).hexdigest()
