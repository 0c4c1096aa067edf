"""Each staged entry is refused, or is new, a correction, or already there."""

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
"""Of each fate, this many are kept for a preview."""


@dataclass(slots=True)
class Outcome:
    status: Status
    entry: Entry
    iri: str | None = None
    lines: str = ""
    before: Nodes | None = None
    """The version that is replaced."""
    known: Hospital | None = None
    """Its hospital, as the site had it."""


class Reconciler:
    def __init__(
        self,
        staging: BatchValidator,
        snapshot: Snapshot,
        change: Change,
        refuse: Callable[[Entry], None],
    ) -> None:
        self.counts: Counter[str] = Counter()
        self.problems: list[Problem] = []
        self.first_outcomes: dict[Status, list[Outcome]] = defaultdict(list)
        self._staging = staging
        self._snapshot = snapshot
        self._change = change
        self._refuse = refuse
        self._derived_records = DerivedRecords(snapshot, change, staging.shapes)
        self._dropped_fields = DroppedFields()
        self._refused: set[int] = set()
        self._left_out: set[str] = set()

    def run(self, entries: Iterable[Entry]) -> None:
        disputes: dict[str | None, list[MappedEntry]] = defaultdict(list)
        for staged in self._staging.staged(entries):
            if staged.iri in self._staging.disputed:
                disputes[staged.iri].append(staged)
            else:
                self._sort(staged)
        for rivals in disputes.values():
            for staged in rivals:
                staged.note(_dispute(staged, rivals))
                self._sort(staged)
        self.problems += self._dropped_fields.warnings() + self._derived_records.finish(
            self._is_reported
        )
        for before, after, warnings in self._staging.resolver.outcomes():
            self.problems += warnings
            if self._change.put_hospital(before, after):
                self.counts["hospitals_updated" if before else "hospitals_added"] += 1

    def _is_reported(self, iri: str) -> bool:
        hospital, kind, key = split_report_iri(iri)
        return self._staging.states(hospital, kind.name, key) and iri not in self._left_out

    def _sort(self, staged: MappedEntry) -> None:
        entry, owner = staged.entry, staged.owner
        self.problems += entry.problems
        if staged.has_error:
            self._leave_out(staged)
            return
        assert owner is not None
        self._staging.resolver.accept(owner.known.id, entry)
        # A repeat of a refused row can be good: what was wrong may have been its hospital's name.
        if staged.iri is None or (staged.is_repeat and staged.iri not in self._left_out):
            return
        if staged.is_repeat:
            self._left_out.remove(staged.iri)
        outcome = self._store(staged, staged.iri, owner.known)
        outcome.known = owner.known
        self.counts[outcome.status] += 1
        self._keep(outcome)
        if outcome.status != "unchanged":
            assert entry.report is not None
            self._derived_records.note(owner.known, staged.iri, entry.report, entry.location)

    def _leave_out(self, staged: MappedEntry) -> None:
        entry = staged.entry
        identity = staged.content or hash(tuple(entry.cells) or (entry.location, *entry.problems))
        if entry.role == "report" and identity not in self._refused:
            self.counts["refused"] += 1
        self._refused.add(identity)
        if staged.iri and not staged.is_repeat:
            self._left_out.add(staged.iri)
        self._refuse(entry)
        self._keep(Outcome("refused", entry, staged.iri))

    def _keep(self, outcome: Outcome) -> None:
        if len(kept := self.first_outcomes[outcome.status]) < MAX_OUTCOMES:
            kept.append(outcome)

    def _store(self, staged: MappedEntry, iri: str, hospital: Hospital) -> Outcome:
        is_known = hospital.id in self._staging.resolver.stored
        before = stored_document(self._snapshot, iri) if is_known else None
        if not before:
            assert staged.entry.report is not None
            self._change.add_new(staged.lines, hospital, staged.entry.report)
            return Outcome("added", staged.entry, iri, staged.lines)
        old = report_lines(before, iri)
        # When and by which submission it came is no part of what a report says.
        stamps = [CAP.submission] if staged.entry.posted else [CAP.submission, SCHEMA.datePosted]
        differences = {line[:-1] for line in old} ^ set(staged.lines.split("\n")[:-1])
        if all(line.split(" ")[1][1:-1] in stamps for line in differences):
            return Outcome("unchanged", staged.entry, iri)
        self._dropped_fields.note(staged.entry.location, before, staged.lines)
        self._change.retire(old)
        self._change.add(staged.lines)
        return Outcome("replaced", staged.entry, iri, staged.lines, before)


def _dispute(staged: MappedEntry, rivals: list[MappedEntry]) -> Problem:
    entry = staged.entry
    other = next(rival.entry.location for rival in rivals if rival.content != staged.content)
    in_same_table = other.row and (other.file, other.part) == (
        entry.location.file,
        entry.location.part,
    )
    assert entry.report is not None and staged.owner is not None
    day = KINDS[entry.report.kind].day.name
    return entry.location.error(
        "conflicting-reports",
        f"this disagrees with {f'row {other.row}' if in_same_table else other} about hospital "
        f"{staged.owner.known.id} on {entry.report.day}. Keep only the one that is right.",
        entry.layout.columns.get(day, day),
        entry.report.day.isoformat(),
    )
