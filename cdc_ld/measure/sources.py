"""Reads patient records from files, folders and a FHIR server."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from cdc_ld.formats.fhir import safr
from cdc_ld.formats.fhir.resources import documents, flattened
from cdc_ld.formats.guards import exhaustion_as_too_large
from cdc_ld.measure import bundles
from cdc_ld.measure.client import FhirClient
from cdc_ld.measure.completeness import Completeness
from cdc_ld.measure.exports import Export
from cdc_ld.measure.fetch import read_server
from cdc_ld.measure.records import CLINICAL, Records
from cdc_ld.measure.saved_pages import SavedPages
from cdc_ld.measure.versions import Version
from cdc_ld.model.entry import InputFile, Limits, Progress, no_progress
from cdc_ld.model.errors import CdcLdError, UnreadableError
from cdc_ld.model.problems import SourceLocation, counted

_SUFFIXES = (".json", ".ndjson", ".jsonl", ".xml")
_PACKED = (".gz", ".zip")


def is_url(source: str) -> bool:
    """Return whether a source is the URL of a FHIR server, and not a path."""
    return source.lower().startswith(("http://", "https://"))


def read_sources(
    records: Records,
    completeness: Completeness,
    sources: Sequence[str],
    day: date,
    limits: Limits,
    token: str | None = None,
    progress: Progress = no_progress,
) -> None:
    """Add every source's resources to `records`, and tell `completeness` what they lack."""
    urls = [source for source in sources if is_url(source)]
    if len(urls) > 1:
        raise CdcLdError("Give one FHIR server: a token and a resource's id belong to one.")
    files = [file for s in sources if not is_url(s) for file in _files(Path(s), completeness)]
    reader = _FileReader(records, completeness, limits)
    for done, file in enumerate(files):
        progress("Reading records", done, len(files))
        if file.path.suffix.lower() in _PACKED:  # Unpacking would leave patients' data on disk.
            raise UnreadableError(
                file.name, "unsupported-content", "it is compressed. Unpack it first."
            )
        try:
            with exhaustion_as_too_large(file.name):
                reader.read(file)
        except OSError as error:
            raise UnreadableError(file.name, "damaged-file", f"{error.strerror}.") from None
    if reader.safr_file and not (urls or records.added["Encounter"]):
        raise UnreadableError(reader.safr_file, "unknown-measure", safr.REFUSAL)
    reader.finish(files, day)
    for url in urls:
        client = FhirClient(url, token, limits.document_bytes, completeness)
        read_server(client, records, day, progress)
    if absent := [kind for kind in CLINICAL if not records.added[kind]]:
        completeness.warn(
            f"The sources have no {' or '.join(absent)}. If the hospital records any, the counts "
            "are too low"
        )


class _FileReader:
    """Adds files' resources to `records`, and collects what the files say about each other."""

    def __init__(self, records: Records, completeness: Completeness, limits: Limits) -> None:
        self._records, self._completeness, self._limits = records, completeness, limits
        self._export, self._pages = Export(completeness, records.clock), SavedPages()
        self._deletions: list[tuple[str, Version]] = []
        self.safr_file: str | None = None
        """The name of a file with a report of US SAFR."""

    def read(self, file: InputFile) -> None:
        """Add a file's resources. Skip a file that has none, such as a log or a manifest."""
        is_fhir = None
        for place, document in documents(file, self._limits, allows_other_xml=True):
            is_other = isinstance(document, dict) and not {"resourceType", "entry"} & set(document)
            is_fhir = not is_other if is_fhir is None else is_fhir
            if is_other and not is_fhir:
                self._export.add_metadata(document, file.name)
            elif is_fhir:
                self._add(place, document)
            else:
                reason = "its first line is no FHIR resource: it has no resourceType."
                raise UnreadableError(file.name, "invalid-syntax", reason)
        if is_fhir is False:
            self._completeness.warn(
                f"{file.name}: skipped, as it is not FHIR. It may be a log or a manifest"
            )

    def finish(self, files: list[InputFile], day: date) -> None:
        """Report what the files lack, and apply their deletions, whatever the files' order."""
        self._export.check((file.path.name for file in files), bool(self._deletions), day)
        self._pages.check(self._completeness)
        for reference, version in self._deletions:
            self._records.delete(reference, version)

    def _add(self, place: SourceLocation, document: Any) -> None:
        file, found = place.file, list(bundles.bundles_in(document))
        for bundle in found:
            bundles.check_responses(bundle, file, self._completeness)
            self._pages.add(bundle, file)
            bundles.drop_old_versions(bundle)
            self._deletions += bundles.deletions(bundle, file, self._records.clock)
        resources = [(str(where), resource) for where, resource in flattened(place, document)]
        for _, resource in resources:
            self._completeness.check(resource, f"{file}: the export")
            self._export.add_resource(resource["resourceType"], file)
            if resource["resourceType"] == "MeasureReport" and safr.is_safr_report(resource):
                self.safr_file = file
        if found and all(map(bundles.has_local_ids, found)):
            self._records.add_bundle(resources)
        else:
            for where, resource in resources:
                self._records.add(resource, where)


def _files(path: Path, completeness: Completeness) -> list[InputFile]:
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
        completeness.warn(f"{path}: {counted(skipped, 'file')} skipped, as neither JSON nor XML")
    return files
