"""The first pass: entries become triples, are validated in batches, and wait on disk."""

import pickle
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import BinaryIO

from cdc_ld.model.addresses import document_of
from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import Entry, ReadOptions
from cdc_ld.model.errors import ForbiddenError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.measure_report import MeasureReport
from cdc_ld.model.problems import Problem, quoted
from cdc_ld.publish.roster import IdentityError, Roster
from cdc_ld.rdf.explain import explain
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.rdf.kinds import KINDS, stamp_lines
from cdc_ld.rdf.shacl import Finding, Shapes
from cdc_ld.rdf.terms import parse_lines
from cdc_ld.store.snapshot import Snapshot

BATCH = 5000


@dataclass(slots=True)
class Staged:
    entry: Entry
    hospital_id: str | None = None
    iri: str | None = None
    """The report's IRI, if the entry has a report and a hospital."""
    lines: str = ""
    content: int = 0
    """A hash of what the report says, whatever the order of its columns."""

    @property
    def has_error(self) -> bool:
        return any(problem.severity == "error" for problem in self.entry.problems)

    def note(self, *problems: Problem) -> None:
        self.entry.problems = [*self.entry.problems, *problems]


class Staging:
    def __init__(
        self,
        snapshot: Snapshot,
        shapes: Shapes,
        options: ReadOptions,
        spool: BinaryIO,
        scope: frozenset[Identifier] | None,
        with_reports: bool,
    ) -> None:
        self.roster = Roster(snapshot)
        self.size = 0
        self.has_sources = False
        """Whether there is a report from which a daily record may be derived."""
        self.disputed: set[str] = set()
        """The IRIs of reports about which entries disagree."""
        self.shacl_reports: list[str] = []
        self.unlisted: Counter[str] = Counter()
        """For each directory, how many rows are about hospitals that the site does not have."""
        self._addresses = snapshot.addresses
        self._submission = snapshot.addresses.submission(snapshot.number + 1)
        self.shapes = shapes
        self._options = options
        self._spool = spool
        self._with_reports = with_reports
        self._scope = None if scope is None else {self._id_of(allowed) for allowed in scope}
        self._now = utc_now()
        self._tomorrow: date = self._now.date() + timedelta(days=1)
        self._batch: list[Staged] = []
        self._listings: list[Entry] = []
        self._contents: dict[str, dict[str, int]] = defaultdict(dict)
        self._resolved: dict[Hospital, Hospital] = {}

    def add(self, entry: Entry) -> None:
        if entry.role in ("listing", "other listing") and not self._is_wanted(entry):
            self._listings.append(entry)  # a later file may yet bring its hospital
            return
        self.size += 1
        self._batch.append(self._stage(entry))
        if len(self._batch) >= BATCH:
            self._flush()

    def finish(self) -> Iterator[Staged]:
        """Every entry, validated, in the order in which they came."""
        for entry in self._listings:
            if self._is_wanted(entry):
                self.add(entry)
            else:
                self.unlisted[entry.place.file] += 1
        self._flush()
        self._contents.clear()
        end = self._spool.tell()
        self._spool.seek(0)
        while self._spool.tell() < end:
            yield from pickle.load(self._spool)

    def _id_of(self, identifier: Identifier) -> str:
        hospital = self.roster.find(identifier)
        return hospital.id if hospital else identifier.slug

    def _is_wanted(self, listing: Entry) -> bool:
        if listing.hospital is None or (self._options.add_hospitals and listing.role == "listing"):
            return True
        return any(map(self.roster.find, listing.hospital.identifiers))

    def _stage(self, entry: Entry) -> Staged:
        staged = Staged(entry)
        if isinstance(entry.report, MeasureReport):  # here, so that no format or caller can skip it
            entry.report = entry.report.without_small_cells(self._options.small_cell_threshold)
        if entry.hospital is None:
            return staged
        try:
            hospital = self._resolved.get(entry.hospital) or self._resolve(entry, entry.hospital)
        except IdentityError as error:
            staged.note(entry.place.error(str(error)))
            return staged
        staged.hospital_id = hospital.id
        if (report := entry.report) is None:
            return staged
        kind, hospital_iri = KINDS[report.kind], self._addresses.hospital(hospital.id)
        iri = staged.iri = kind.iri(hospital_iri, report.key)
        lines = kind.lines(report, iri, hospital.identifiers[0])
        unread = [(p.field, p.value) for p in entry.problems if p.severity == "error"]
        staged.content = hash(frozenset([*lines, *unread]))
        lines += stamp_lines(iri, entry.posted or self._now, self._submission)
        self.has_sources |= kind.derive is not None
        staged.lines = "".join(lines)
        seen = self._contents[hospital_iri + kind.segment]
        if seen.setdefault(report.key, staged.content) != staged.content:
            self.disputed.add(iri)
        if report.day > self._tomorrow:
            column = entry.layout.columns.get(kind.day.name, kind.day.name)
            message = f"{column} is {report.day}, which is in the future. Check the year."
            staged.note(entry.place.warning(message, column, report.day.isoformat()))
        return staged

    def _resolve(self, entry: Entry, stated: Hospital) -> Hospital:
        if self._scope is not None:
            # Every identifier is checked: a new one could claim the id of a hospital yet to come.
            for identifier in stated.identifiers:
                if self._id_of(identifier) not in self._scope:
                    raise ForbiddenError(
                        f"{entry.place} is about the hospital {quoted(identifier.text)}, which "
                        "this token does not cover. Nothing was published."
                    )
        hospital = self.roster.resolve(stated)
        chosen = self._options.hospital
        if chosen and self._id_of(chosen) != hospital.id:
            raise IdentityError(
                f"this is about the hospital {quoted(stated.identifiers[0].text)}, not "
                f"{quoted(chosen.text)}. Leave --hospital out to use the file's own ids."
            )
        self._resolved[stated] = hospital
        return hospital

    def _flush(self) -> None:
        for layer in _layers(self._batch):
            self._validate(layer)
        pickle.dump(self._batch, self._spool, pickle.HIGHEST_PROTOCOL)
        self._batch = []

    def _validate(self, layer: list[Staged]) -> None:
        hospitals: dict[str | None, str] = {}
        for staged in layer:
            if staged.hospital_id not in hospitals and (stated := staged.entry.hospital):
                hospital = self._resolved[stated].updated_by(stated)
                hospitals[staged.hospital_id] = "".join(hospital_lines(hospital, self._addresses))
        graph = "".join([*hospitals.values(), *(staged.lines for staged in layer)])
        verdict = self.shapes.check(graph, self._with_reports)
        if not verdict.findings:
            return
        self.shacl_reports.append(verdict.report)
        findings: dict[str | None, list[Finding]] = defaultdict(list)
        for finding in verdict.findings:
            findings[document_of(finding.focus)].append(finding)
        known = {staged.iri for staged in layer} | {
            self._addresses.hospital(str(h)) for h in hospitals
        }
        # A site's shape may target a value or some other node. No row may slip past it.
        stray = [f for focus, found in findings.items() if focus not in known for f in found]
        for staged in layer:
            own = hospitals[staged.hospital_id]
            about_hospital = findings[self._addresses.hospital(str(staged.hospital_id))]
            found = findings[staged.iri] + about_hospital
            found += [finding for finding in stray if finding.focus in own + staged.lines]
            if found:
                staged.note(*explain(found, staged.entry, parse_lines(own + staged.lines)))
                # A warning about the hospital is worth saying once; an error refuses every row.
                about_hospital[:] = [f for f in about_hospital if f.severity == "error"]


def _layers(batch: list[Staged]) -> list[list[Staged]]:
    """Split a batch so that no graph holds two versions of one report or of one hospital."""
    layers: dict[tuple[int, int], list[Staged]] = defaultdict(list)
    versions: dict[str | None, dict[object, int]] = defaultdict(dict)

    def version(subject: str | None, content: object) -> int:
        return versions[subject].setdefault(content, len(versions[subject]))

    for staged in batch:
        if staged.hospital_id is not None:
            of_report = (
                version(staged.iri, (staged.content, staged.entry.posted)) if staged.iri else 0
            )
            layers[version(staged.hospital_id, staged.entry.hospital), of_report].append(staged)
    return list(layers.values())
