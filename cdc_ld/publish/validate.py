"""Entries become triples, and are validated a batch at a time while the next one is read."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Set
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from datetime import timedelta
from sys import intern

from cdc_ld.kinds.registry import KINDS
from cdc_ld.kinds.report_triples import stamp_lines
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

BATCH = 2500


class ConflictError(Exception):
    """Entries disagree about these reports, and the first of each has gone on as if it were good.

    That is rare, so rather than hold every entry back, the caller starts again, knowing them.
    """

    def __init__(self, iris: set[str]) -> None:
        self.iris = iris


@dataclass(frozen=True, slots=True, eq=False)
class Owner:
    """An entry's hospital, worked out once for each distinct statement of it."""

    known: Hospital
    iri: str
    lines: str
    """Its triples, as they would be with that statement."""


@dataclass(slots=True)
class MappedEntry:
    entry: Entry
    owner: Owner | None = None
    iri: str | None = None
    """The report's IRI, if the entry has a report and a hospital."""
    lines: str = ""
    content: int = 0
    """A hash of what the report says, whatever the order of its columns."""
    is_repeat: bool = False
    """An earlier entry had a report with this IRI."""

    @property
    def has_error(self) -> bool:
        problems = self.entry.problems
        return bool(problems) and any(problem.severity == "error" for problem in problems)

    def note(self, *problems: Problem) -> None:
        self.entry.problems = [*self.entry.problems, *problems]


class BatchValidator:
    def __init__(
        self,
        snapshot: Snapshot,
        shapes: Shapes,
        options: ReadOptions,
        scope: frozenset[Identifier] | None,
        disputed: Set[str],
        with_reports: bool,
    ) -> None:
        self.resolver = HospitalResolver(snapshot)
        self.shapes = shapes
        self.disputed = disputed
        self.shacl_reports: list[str] = []
        self.unlisted: Counter[str] = Counter()
        """For each directory, how many rows are about hospitals that the site does not have."""
        self._snapshot = snapshot
        self._iris = snapshot.iris
        self._submission = snapshot.iris.submission(snapshot.number + 1)
        self._options = options
        self._with_reports = with_reports
        self._scope = None if scope is None else {self._id_of(allowed) for allowed in scope}
        self._now = utc_now()
        self._tomorrow = self._now.date() + timedelta(days=1)
        self._contents: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        self._newly_disputed: set[str] = set()
        self._owners: dict[Hospital, Owner] = {}

    def states(self, hospital_iri: str, kind: str, key: str) -> bool:
        """Whether the submission has an entry for this report."""
        return key in self._contents.get((hospital_iri, kind), ())

    def staged(self, entries: Iterable[Entry]) -> Iterator[MappedEntry]:
        """Every entry that counts, validated. Raises Disputed at the end if need be."""
        with ThreadPoolExecutor(1) as engine:  # it lets go of the GIL
            batch: list[MappedEntry] = []
            checking: Iterator[MappedEntry] = iter(())
            for entry in self._prepared(self._wanted(entries)):
                staged = self._stage(entry)
                if not self._newly_disputed:
                    batch.append(staged)
                if len(batch) == BATCH:
                    checked, checking, batch = checking, self._start_checking(batch, engine), []
                    yield from checked
            if self._newly_disputed:
                raise ConflictError(self._newly_disputed | set(self.disputed))
            last = self._start_checking(batch, engine)
            yield from checking
            yield from last

    def _prepared(self, entries: Iterable[Entry]) -> Iterable[Entry]:
        """Return the entries as they leave each kind's step before validation."""
        for kind in KINDS.values():
            if kind.prepare:
                stored = SnapshotReports(self._snapshot, kind, self._id_of)
                entries = kind.prepare(entries, stored, self._options)
        return entries

    def _wanted(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        waiting = []
        for entry in entries:
            if entry.role in ("listing", "other listing") and not self._is_wanted(entry):
                waiting.append(entry)  # a later file may yet bring its hospital
            else:
                yield entry
        for entry in waiting:
            if self._is_wanted(entry):
                yield entry
            else:
                self.unlisted[entry.location.file] += 1

    def _id_of(self, identifier: Identifier) -> str:
        hospital = self.resolver.find(identifier)
        return hospital.id if hospital else identifier.slug

    def _is_wanted(self, listing: Entry) -> bool:
        if listing.hospital is None or (self._options.add_hospitals and listing.role == "listing"):
            return True
        return any(map(self.resolver.find, listing.hospital.identifiers))

    def _stage(self, entry: Entry) -> MappedEntry:
        staged = MappedEntry(entry)
        if entry.hospital is None:
            return staged
        try:
            staged.owner = self._owners.get(entry.hospital) or self._resolve(entry, entry.hospital)
        except IdentityError as error:
            staged.note(entry.location.error("hospital-mismatch", str(error)))
            return staged
        if entry.report is not None:
            self._map(staged, staged.owner, entry.report)
        return staged

    def _map(self, staged: MappedEntry, owner: Owner, report: Report) -> None:
        entry, kind, key = staged.entry, KINDS[report.kind], report.key
        iri = staged.iri = kind.iri(owner.iri, key)
        lines = kind.to_triples(report, iri, owner.known.identifiers[0])
        unread = [(p.field, p.value) for p in entry.problems if p.severity == "error"]
        staged.content = hash(frozenset([*lines, *unread]))
        lines += stamp_lines(iri, entry.posted or self._now, self._submission)
        staged.lines = "".join(lines)
        seen = self._contents[owner.iri, kind.name]
        staged.is_repeat = key in seen
        if (
            seen.setdefault(intern(key), staged.content) != staged.content
            and iri not in self.disputed
        ):
            self._newly_disputed.add(iri)
        if report.day > self._tomorrow:
            column = entry.layout.columns.get(kind.day.name, kind.day.name)
            message = f"{column} is {report.day}, which is in the future. Check the year."
            staged.note(
                entry.location.warning("future-date", message, column, report.day.isoformat())
            )

    def _resolve(self, entry: Entry, stated: Hospital) -> Owner:
        if self._scope is not None:
            # Every identifier is checked: a new one could claim the id of a hospital yet to come.
            for identifier in stated.identifiers:
                if self._id_of(identifier) not in self._scope:
                    raise ForbiddenError(
                        f"{entry.location} is about the hospital {quoted(identifier.text)}, which "
                        "this token does not cover. Nothing was published."
                    )
        hospital = self.resolver.resolve(stated)
        chosen = self._options.hospital
        if chosen and self._id_of(chosen) != hospital.id:
            raise IdentityError(
                f"this is about the hospital {quoted(stated.identifiers[0].text)}, not "
                f"{quoted(chosen.text)}. Leave {option('hospital')} out to use the file's own ids."
            )
        lines = "".join(hospital_lines(hospital.updated_by(stated), self._iris))
        owner = self._owners[stated] = Owner(hospital, self._iris.hospital(hospital.id), lines)
        return owner

    def _start_checking(
        self, batch: list[MappedEntry], engine: ThreadPoolExecutor
    ) -> Iterator[MappedEntry]:
        """The engine starts now. The result waits for it, and then gives the batch."""
        verdicts: list[tuple[list[MappedEntry], Future[ValidationReport]]] = []
        for layer in _layers(batch):
            hospitals = [owner.lines for owner in {staged.owner for staged in layer} if owner]
            graph = "".join(hospitals + [staged.lines for staged in layer])
            verdicts.append((layer, engine.submit(self.shapes.check, graph, self._with_reports)))

        def finished() -> Iterator[MappedEntry]:
            for layer, future in verdicts:
                if (verdict := future.result()).findings:
                    self.shacl_reports.append(verdict.report)
                    _note_findings(layer, verdict.findings)
            yield from batch

        return finished()


def _note_findings(layer: list[MappedEntry], all_findings: list[ValidationResult]) -> None:
    findings: dict[str | None, list[ValidationResult]] = defaultdict(list)
    for finding in all_findings:
        findings[document_of(finding.focus)].append(finding)
    known = {iri for staged in layer if staged.owner for iri in (staged.iri, staged.owner.iri)}
    # A site's shape may target a value or some other node. No row may slip past it.
    stray = [f for focus, found in findings.items() if focus not in known for f in found]
    for staged in layer:
        assert staged.owner is not None
        about_hospital = findings[staged.owner.iri]
        found = findings[staged.iri] + about_hospital
        found += [
            finding for finding in stray if finding.focus in staged.owner.lines + staged.lines
        ]
        if found:
            data = parse_lines(staged.owner.lines + staged.lines)
            staged.note(*explain(found, staged.entry, data))
            # A warning about the hospital is worth saying once; an error refuses every row.
            about_hospital[:] = [f for f in about_hospital if f.severity == "error"]


def _layers(batch: list[MappedEntry]) -> list[list[MappedEntry]]:
    """Split a batch so that no graph holds two versions of one report or of one hospital."""
    layers: dict[tuple[int, int], list[MappedEntry]] = defaultdict(list)
    hospitals: dict[str, dict[Owner, int]] = defaultdict(dict)
    reports: dict[str | None, dict[str, int]] = defaultdict(dict)
    for staged in batch:
        if owner := staged.owner:
            versions, of_report = hospitals[owner.iri], 0
            if staged.is_repeat:
                repeats = reports[staged.iri]
                of_report = repeats.setdefault(staged.lines, len(repeats) + 1)
            layers[versions.setdefault(owner, len(versions)), of_report].append(staged)
    return list(layers.values())
