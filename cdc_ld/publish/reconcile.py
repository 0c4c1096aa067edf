"""Compares validated entries with the stored data, and gives each report a status."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from cdc_ld.kinds.registry import KINDS, split_report_iri
from cdc_ld.kinds.report_triples import report_lines
from cdc_ld.model.entry import Entry
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.problems import Problem
from cdc_ld.model.vocabulary import CAP, SCHEMA
from cdc_ld.publish.derived_records import DerivedRecords
from cdc_ld.publish.dropped_fields import DroppedFields
from cdc_ld.publish.validate import BatchValidator, MappedEntry
from cdc_ld.rdf.terms import Nodes
from cdc_ld.store.change import Change
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot

Status = Literal["added", "replaced", "unchanged", "refused"]
MAX_OUTCOMES = 100
"""How many outcomes of each status are kept for a preview."""


@dataclass(slots=True)
class Outcome:
    """What a submission does with one entry."""

    status: Status
    entry: Entry
    iri: str | None = None
    lines: str = ""
    before: Nodes | None = None
    """The version that is replaced."""
    stored_hospital: Hospital | None = None
    """The entry's hospital, as it was before this submission."""


class Reconciler:
    """Adds a submission's new and corrected reports to a `Change`, and counts each status."""

    def __init__(
        self,
        validator: BatchValidator,
        snapshot: Snapshot,
        change: Change,
        on_refused: Callable[[Entry], None],
    ) -> None:
        self.counts: Counter[str] = Counter()
        self.problems: list[Problem] = []
        self.first_outcomes: dict[Status, list[Outcome]] = defaultdict(list)
        self._validator = validator
        self._snapshot = snapshot
        self._change = change
        self._on_refused = on_refused
        self._derived_records = DerivedRecords(snapshot, change, validator.shapes)
        self._dropped_fields = DroppedFields()
        self._refused_hashes: set[int] = set()
        self._refused_iris: set[str] = set()

    def run(self, entries: Iterable[Entry]) -> None:
        """Validate and reconcile the entries, then update derived records and hospitals."""
        conflicts: dict[str | None, list[MappedEntry]] = defaultdict(list)
        for mapped in self._validator.validate(entries):
            if mapped.iri in self._validator.conflicting_iris:
                conflicts[mapped.iri].append(mapped)
            else:
                self._reconcile(mapped)
        for conflicting in conflicts.values():
            for mapped in conflicting:
                mapped.add_problems(_conflict_error(mapped, conflicting))
                self._reconcile(mapped)
        self.problems += self._dropped_fields.warnings()
        self.problems += self._derived_records.update(self._is_reported)
        for before, after, warnings in self._validator.resolver.merged():
            self.problems += warnings
            if self._change.put_hospital(before, after):
                self.counts["hospitals_updated" if before else "hospitals_added"] += 1

    def _is_reported(self, iri: str) -> bool:
        """Return whether the submission has a valid entry for this report."""
        hospital, kind, key = split_report_iri(iri)
        return (
            self._validator.has_report(hospital, kind.name, key) and iri not in self._refused_iris
        )

    def _reconcile(self, mapped: MappedEntry) -> None:
        entry, hospital = mapped.entry, mapped.hospital
        self.problems += entry.problems
        if mapped.has_error:
            self._reject(mapped)
            return
        assert hospital is not None
        self._validator.resolver.add_details(hospital.stored.id, entry)
        # A duplicate of a refused row can be valid: the error may have been in the hospital's name.
        if mapped.iri is None or (mapped.is_duplicate and mapped.iri not in self._refused_iris):
            return
        if mapped.is_duplicate:
            self._refused_iris.remove(mapped.iri)
        outcome = self._apply(mapped, mapped.iri, hospital.stored)
        outcome.stored_hospital = hospital.stored
        self.counts[outcome.status] += 1
        self._record_outcome(outcome)
        if outcome.status != "unchanged":
            assert entry.report is not None
            self._derived_records.track(hospital.stored, mapped.iri, entry.report, entry.location)

    def _reject(self, mapped: MappedEntry) -> None:
        entry = mapped.entry
        identity = mapped.content_hash or hash(
            tuple(entry.cells) or (entry.location, *entry.problems)
        )
        if entry.role == "report" and identity not in self._refused_hashes:
            self.counts["refused"] += 1
        self._refused_hashes.add(identity)
        if mapped.iri and not mapped.is_duplicate:
            self._refused_iris.add(mapped.iri)
        self._on_refused(entry)
        self._record_outcome(Outcome("refused", entry, mapped.iri))

    def _record_outcome(self, outcome: Outcome) -> None:
        if len(kept := self.first_outcomes[outcome.status]) < MAX_OUTCOMES:
            kept.append(outcome)

    def _apply(self, mapped: MappedEntry, iri: str, hospital: Hospital) -> Outcome:
        is_stored = hospital.id in self._validator.resolver.stored
        before = stored_document(self._snapshot, iri) if is_stored else None
        if not before:
            assert mapped.entry.report is not None
            self._change.add_new_report(mapped.lines, hospital, mapped.entry.report)
            return Outcome("added", mapped.entry, iri, mapped.lines)
        old = report_lines(before, iri)
        # A report is unchanged if only its submission, or a time that cdc-ld stamped, differs.
        stamps = [CAP.submission] if mapped.entry.posted else [CAP.submission, SCHEMA.datePosted]
        differences = {line[:-1] for line in old} ^ set(mapped.lines.split("\n")[:-1])
        if all(line.split(" ")[1][1:-1] in stamps for line in differences):
            return Outcome("unchanged", mapped.entry, iri)
        self._dropped_fields.compare(mapped.entry.location, before, mapped.lines)
        self._change.archive(old)
        self._change.add(mapped.lines)
        return Outcome("replaced", mapped.entry, iri, mapped.lines, before)


def _conflict_error(mapped: MappedEntry, conflicting: list[MappedEntry]) -> Problem:
    entry = mapped.entry
    other = next(
        each.entry.location for each in conflicting if each.content_hash != mapped.content_hash
    )
    in_same_table = other.row and (other.file, other.part) == (
        entry.location.file,
        entry.location.part,
    )
    assert entry.report is not None and mapped.hospital is not None
    day = KINDS[entry.report.kind].day.name
    return entry.location.error(
        "conflicting-reports",
        f"this disagrees with {f'row {other.row}' if in_same_table else other} about hospital "
        f"{mapped.hospital.stored.id} on {entry.report.day}. Keep only the one that is right.",
        entry.layout.columns.get(day, day),
        entry.report.day.isoformat(),
    )
