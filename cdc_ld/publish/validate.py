"""Maps entries to triples, and validates each batch with SHACL while the next one is read."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Set
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import timedelta
from sys import intern

from cdc_ld.kinds.registry import KINDS
from cdc_ld.kinds.report_triples import provenance_lines
from cdc_ld.model.advice import option
from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import Entry, ReadOptions
from cdc_ld.model.errors import ForbiddenError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.iris import document_of
from cdc_ld.model.problems import Problem, quoted
from cdc_ld.model.reports import Report
from cdc_ld.publish.hospital_resolver import HospitalResolver, IdentityError
from cdc_ld.publish.stored_reports import SnapshotReports
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.rdf.terms import parse_lines
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.validation.engine import Shapes, ValidationReport, ValidationResult
from cdc_ld.validation.messages import explain

BATCH_SIZE = 2500


class ConflictError(Exception):
    """Raised when two entries give different content for the same report.

    By then, the first entry may have been accepted. Conflicts are rare, so entries are not held
    back in case of one. Instead, the caller restarts with `iris`, and rejects every entry for those
    reports.
    """

    def __init__(self, iris: set[str]) -> None:
        self.iris = iris


@dataclass(frozen=True, slots=True, eq=False)
class ResolvedHospital:
    """An entry's hospital, matched to the site's. Entries with equal details share one."""

    stored: Hospital
    """The hospital as it was before this submission. A new one has only its identifier."""
    iri: str
    lines: str
    """Its N-Triples, as they would be with the entry's details applied."""


@dataclass(slots=True)
class MappedEntry:
    """An entry with its resolved hospital and its report's N-Triples."""

    entry: Entry
    hospital: ResolvedHospital | None = None
    iri: str | None = None
    """The report's IRI, if the entry has a report and a hospital."""
    lines: str = ""
    content_hash: int = 0
    """A hash of what the report says, whatever the order of its columns."""
    is_duplicate: bool = False
    """Whether an earlier entry had a report with this IRI."""

    @property
    def has_error(self) -> bool:
        """Return whether any of the entry's problems is an error."""
        problems = self.entry.problems
        return bool(problems) and any(problem.severity == "error" for problem in problems)

    def add_problems(self, *problems: Problem) -> None:
        """Append these problems to the entry's."""
        self.entry.problems = [*self.entry.problems, *problems]


class BatchValidator:
    """Maps and validates the entries of one submission, and detects conflicts among them."""

    def __init__(
        self,
        snapshot: Snapshot,
        shapes: Shapes,
        options: ReadOptions,
        scope: frozenset[Identifier] | None,
        conflicting_iris: Set[str],
        with_shacl_reports: bool,
    ) -> None:
        self.resolver = HospitalResolver(snapshot)
        self.shapes = shapes
        self.conflicting_iris = conflicting_iris
        self.shacl_reports: list[str] = []
        self.unmatched_rows: Counter[str] = Counter()
        """For each directory, how many rows are about hospitals that the site does not have."""
        self._snapshot = snapshot
        self._iris = snapshot.iris
        self._submission = snapshot.iris.submission(snapshot.number + 1)
        self._options = options
        self._with_shacl_reports = with_shacl_reports
        self._scope = None if scope is None else {self._id_of(allowed) for allowed in scope}
        self._now = utc_now()
        self._tomorrow = self._now.date() + timedelta(days=1)
        self._content_hashes: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        self._new_conflicts: set[str] = set()
        self._resolved: dict[Hospital, ResolvedHospital] = {}

    def has_report(self, hospital_iri: str, kind: str, key: str) -> bool:
        """Return whether the submission has an entry for this report."""
        return key in self._content_hashes.get((hospital_iri, kind), ())

    def validate(self, entries: Iterable[Entry]) -> Iterator[MappedEntry]:
        """Yield each entry, mapped and with its problems, except directory rows that match nothing.

        Raises ConflictError after the last entry is read, if it found a conflict that is not in
        `conflicting_iris`.
        """
        with ThreadPoolExecutor(1) as executor:  # the SHACL engine releases the GIL
            batch: list[MappedEntry] = []
            in_progress: Iterator[MappedEntry] = iter(())
            for entry in self._run_prepare_steps(self._without_unmatched_listings(entries)):
                mapped = self._map_entry(entry)
                if not self._new_conflicts:
                    batch.append(mapped)
                if len(batch) == BATCH_SIZE:
                    previous, in_progress = in_progress, self._start_validation(batch, executor)
                    batch = []
                    yield from previous
            if self._new_conflicts:
                raise ConflictError(self._new_conflicts | set(self.conflicting_iris))
            last = self._start_validation(batch, executor)
            yield from in_progress
            yield from last

    def _run_prepare_steps(self, entries: Iterable[Entry]) -> Iterable[Entry]:
        """Return the entries after each kind's `prepare` step."""
        for kind in KINDS.values():
            if kind.prepare:
                stored = SnapshotReports(self._snapshot, kind, self._id_of)
                entries = kind.prepare(entries, stored, self._options)
        return entries

    def _without_unmatched_listings(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        deferred = []
        for entry in entries:
            if entry.role in ("listing", "other listing") and not self._should_import(entry):
                deferred.append(entry)  # a later file may still add its hospital
            else:
                yield entry
        for entry in deferred:
            if self._should_import(entry):
                yield entry
            else:
                self.unmatched_rows[entry.location.file] += 1

    def _id_of(self, identifier: Identifier) -> str:
        hospital = self.resolver.find(identifier)
        return hospital.id if hospital else identifier.slug

    def _should_import(self, listing: Entry) -> bool:
        if listing.hospital is None or (self._options.add_hospitals and listing.role == "listing"):
            return True
        return any(map(self.resolver.find, listing.hospital.identifiers))

    def _map_entry(self, entry: Entry) -> MappedEntry:
        mapped = MappedEntry(entry)
        if entry.hospital is None:
            return mapped
        try:
            mapped.hospital = self._resolved.get(entry.hospital) or self._resolve(
                entry, entry.hospital
            )
        except IdentityError as error:
            mapped.add_problems(entry.location.error("hospital-mismatch", str(error)))
            return mapped
        if entry.report is not None:
            self._map_report(mapped, mapped.hospital, entry.report)
        return mapped

    def _map_report(self, mapped: MappedEntry, hospital: ResolvedHospital, report: Report) -> None:
        entry, kind, key = mapped.entry, KINDS[report.kind], report.key
        iri = mapped.iri = kind.iri(hospital.iri, key)
        lines = kind.to_triples(report, iri, hospital.stored.identifiers[0])
        unreadable = [(p.field, p.value) for p in entry.problems if p.severity == "error"]
        mapped.content_hash = hash(frozenset([*lines, *unreadable]))
        lines += provenance_lines(iri, entry.posted or self._now, self._submission)
        mapped.lines = "".join(lines)
        seen = self._content_hashes[hospital.iri, kind.name]
        mapped.is_duplicate = key in seen
        if (
            seen.setdefault(intern(key), mapped.content_hash) != mapped.content_hash
            and iri not in self.conflicting_iris
        ):
            self._new_conflicts.add(iri)
        if report.day > self._tomorrow:
            column = entry.layout.columns.get(kind.day.name, kind.day.name)
            message = f"{column} is {report.day}, which is in the future. Check the year."
            mapped.add_problems(
                entry.location.warning("future-date", message, column, report.day.isoformat())
            )

    def _resolve(self, entry: Entry, stated: Hospital) -> ResolvedHospital:
        if self._scope is not None:
            # Check every identifier: a new alias could take the id of a hospital not yet added.
            for identifier in stated.identifiers:
                if self._id_of(identifier) not in self._scope:
                    raise ForbiddenError(
                        f"{entry.location} is about the hospital {quoted(identifier.text)}, which "
                        "this token does not cover. Nothing was published."
                    )
        stored = self.resolver.resolve(stated)
        chosen = self._options.hospital
        if chosen and self._id_of(chosen) != stored.id:
            raise IdentityError(
                f"this is about the hospital {quoted(stated.identifiers[0].text)}, not "
                f"{quoted(chosen.text)}. Leave {option('hospital')} out to use the file's own ids."
            )
        lines = "".join(hospital_lines(stored.updated_by(stated), self._iris))
        hospital = self._resolved[stated] = ResolvedHospital(
            stored, self._iris.hospital(stored.id), lines
        )
        return hospital

    def _start_validation(
        self, batch: list[MappedEntry], executor: ThreadPoolExecutor
    ) -> Iterator[MappedEntry]:
        """Start to validate a batch now. Return an iterator that waits, then yields the batch."""
        futures: list[tuple[list[MappedEntry], Future[ValidationReport]]] = []
        for group in _split_by_version(batch):
            hospitals = [each.lines for each in {mapped.hospital for mapped in group} if each]
            graph = "".join(hospitals + [mapped.lines for mapped in group])
            futures.append(
                (group, executor.submit(self.shapes.validate, graph, self._with_shacl_reports))
            )

        def finished() -> Iterator[MappedEntry]:
            for group, future in futures:
                if (report := future.result()).results:
                    self.shacl_reports.append(report.ntriples)
                    _add_shacl_problems(group, report.results)
            yield from batch

        return finished()


def _add_shacl_problems(group: list[MappedEntry], results: list[ValidationResult]) -> None:
    by_document: dict[str | None, list[ValidationResult]] = defaultdict(list)
    for result in results:
        by_document[document_of(result.focus)].append(result)
    documents = {
        iri for mapped in group if mapped.hospital for iri in (mapped.iri, mapped.hospital.iri)
    }
    # A site's shape may target a value or some other node. Such a result applies to every row
    # whose triples mention that node.
    unattributed = [
        r for focus, found in by_document.items() if focus not in documents for r in found
    ]
    for mapped in group:
        assert mapped.hospital is not None
        about_hospital = by_document[mapped.hospital.iri]
        found = by_document[mapped.iri] + about_hospital
        found += [r for r in unattributed if r.focus in mapped.hospital.lines + mapped.lines]
        if found:
            data = parse_lines(mapped.hospital.lines + mapped.lines)
            mapped.add_problems(*explain(found, mapped.entry, data))
            # Report a warning about the hospital only once. An error refuses each of its rows.
            about_hospital[:] = [r for r in about_hospital if r.severity == "error"]


def _split_by_version(batch: list[MappedEntry]) -> list[list[MappedEntry]]:
    """Split a batch so that no graph holds two versions of one report or of one hospital."""
    groups: dict[tuple[int, int], list[MappedEntry]] = defaultdict(list)
    hospitals: dict[str, dict[ResolvedHospital, int]] = defaultdict(dict)
    reports: dict[str | None, dict[str, int]] = defaultdict(dict)
    for mapped in batch:
        if hospital := mapped.hospital:
            versions, of_report = hospitals[hospital.iri], 0
            if mapped.is_duplicate:
                duplicates = reports[mapped.iri]
                of_report = duplicates.setdefault(mapped.lines, len(duplicates) + 1)
            groups[versions.setdefault(hospital, len(versions)), of_report].append(mapped)
    return list(groups.values())
