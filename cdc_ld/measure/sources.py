"""Reads patient records from files, folders and a FHIR server."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from cdc_ld.formats.fhir.resources import resources
from cdc_ld.measure.client import FhirClient
from cdc_ld.measure.fetch import read_server
from cdc_ld.measure.records import Records
from cdc_ld.model.entry import InputFile, Limits, Progress, no_progress
from cdc_ld.model.errors import CdcLdError, UnreadableError
from cdc_ld.model.problems import counted

_SUFFIXES = (".json", ".ndjson", ".jsonl", ".xml")
_PACKED = (".gz", ".zip")


def is_url(source: str) -> bool:
    """Return whether a source is the URL of a FHIR server, and not a path."""
    return source.lower().startswith(("http://", "https://"))


def read_sources(
    records: Records,
    sources: Sequence[str],
    day: date,
    limits: Limits,
    token: str | None = None,
    progress: Progress = no_progress,
) -> list[str]:
    """Add every source's resources to `records`, and return warnings about skipped files."""
    urls = [source for source in sources if is_url(source)]
    if len(urls) > 1:
        raise CdcLdError("Give one FHIR server: a token and a resource's id belong to one.")
    notes: list[str] = []
    files = [file for s in sources if not is_url(s) for file in _files(Path(s), notes)]
    for done, file in enumerate(files):
        progress("Reading records", done, len(files))
        if file.path.suffix.lower() in _PACKED:  # Unpacking would leave patients' data on disk.
            raise UnreadableError(
                file.name, "unsupported-content", "it is compressed. Unpack it first."
            )
        try:
            for location, resource in resources(file, limits):
                records.add(resource, str(location))
        except OSError as error:
            raise UnreadableError(file.name, "damaged-file", f"{error.strerror}.") from None
    for url in urls:
        read_server(FhirClient(url, token, limits.document_bytes), records, day, progress)
    return notes


def _files(path: Path, notes: list[str]) -> list[InputFile]:
    if not path.exists():
        raise CdcLdError(f"{path}: there is no such file or folder.")
    if not path.is_dir():
        return [InputFile(str(path), path)]
    members = [
        member
        for member in sorted(path.rglob("*"))
        if member.is_file() and not any(p.startswith(".") for p in member.relative_to(path).parts)
    ]
    # Exports name their files after patients, so a message gives a file's number instead.
    files = [
        InputFile(f"{path}, file {number} in order of name", member)
        for number, member in enumerate(members, 1)
        if member.suffix.lower() in (*_SUFFIXES, *_PACKED)
    ]
    if not files:
        raise CdcLdError(f"{path}: the folder holds no file that ends in {', '.join(_SUFFIXES)}.")
    if skipped := len(members) - len(files):
        notes.append(f"{path}: {counted(skipped, 'file')} skipped, as neither JSON nor XML.")
    return files
