"""The second pass: each staged entry is refused, or is new, a correction, or already there."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from cdc_ld.model.entry import Entry, Progress
from cdc_ld.model.problems import Problem
from cdc_ld.model.vocabulary import CAP, SCHEMA
from cdc_ld.publish.deriving import Deriving
from cdc_ld.publish.staging import Staged, Staging
from cdc_ld.rdf.kinds import DAILY, KINDS, report_lines
from cdc_ld.rdf.terms import Nodes
from cdc_ld.store.change import Change
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot

Fate = Literal["added", "replaced", "unchanged", "refused"]


@dataclass(frozen=True, slots=True)
class Outcome:
    fate: Fate
    entry: Entry
    iri: str | None = None
    lines: str = ""
    before: Nodes | None = None
    """The version that is replaced."""


class Sorting:
    def __init__(
        self,
        staging: Staging,
        snapshot: Snapshot,
        change: Change,
        watch: Callable[[Outcome], None],
    ) -> None:
        self.counts: Counter[str] = Counter()
        self.problems: list[Problem] = []
        self._staging = staging
        self._snapshot = snapshot
        self._change = change
        self._watch = watch
        self._deriving = Deriving(snapshot, change, staging.shapes)
        self._reported: set[str] = set()
        self._counted: set[int] = set()
        self._disputes: dict[str, list[Staged]] = defaultdict(list)

    def run(self, progress: Progress) -> None:
        for done, staged in enumerate(self._staging.finish(), 1):
            if done % 1000 == 0 or done == self._staging.size:
                progress("Comparing with the site", done, self._staging.size)
            if staged.iri in self._staging.disputed:
                self._disputes[str(staged.iri)].append(staged)
            else:
                self._sort(staged)
        for rivals in self._disputes.values():
            for staged in rivals:
                staged.note(_dispute(staged, rivals))
                self._sort(staged)
        self.problems += self._deriving.finish(self._reported)
        for before, after, warnings in self._staging.roster.outcomes():
            self.problems += warnings
            if self._change.put_hospital(before, after):
                self.counts["hospitals_updated" if before else "hospitals_added"] += 1

    def _sort(self, staged: Staged) -> None:
        entry = staged.entry
        self.problems += entry.problems
        identity = staged.content if staged.iri else hash((entry.place.part, *entry.cells))
        is_repeat = identity in self._counted and bool(staged.iri or entry.cells)
        self._counted.add(identity)
        if staged.has_error:
            outcome = Outcome("refused", entry, staged.iri)
        else:
            assert staged.hospital_id is not None
            self._staging.roster.accept(staged.hospital_id, entry)
            if staged.iri is None or is_repeat:
                return
            outcome = self._store(staged, staged.iri)
            if outcome.fate != "unchanged":
                self._note_written(staged, staged.iri)
        if entry.role == "report" and not is_repeat:
            self.counts[outcome.fate] += 1
        self._watch(outcome)

    def _note_written(self, staged: Staged, iri: str) -> None:
        entry = staged.entry
        assert entry.hospital is not None and entry.report is not None
        if entry.report.kind != DAILY.name:
            hospital = self._staging.roster.resolve(entry.hospital)
            self._deriving.note(hospital, iri, entry.report, entry.place)
        elif self._staging.has_sources:
            self._reported.add(iri)

    def _store(self, staged: Staged, iri: str) -> Outcome:
        is_known = staged.hospital_id in self._staging.roster.stored
        before = stored_document(self._snapshot, iri) if is_known else None
        if not before:
            self._change.add(staged.lines)
            return Outcome("added", staged.entry, iri, staged.lines)
        old = report_lines(before, iri)
        # When and by which submission it came is no part of what a report says.
        stamps = [CAP.submission] if staged.entry.posted else [CAP.submission, SCHEMA.datePosted]
        differences = {line[:-1] for line in old} ^ set(staged.lines.split("\n")[:-1])
        if all(line.split(" ")[1][1:-1] in stamps for line in differences):
            return Outcome("unchanged", staged.entry, iri)
        self._change.retire(old)
        self._change.add(staged.lines)
        return Outcome("replaced", staged.entry, iri, staged.lines, before)


def _dispute(staged: Staged, rivals: list[Staged]) -> Problem:
    entry = staged.entry
    other = next(rival.entry.place for rival in rivals if rival.content != staged.content)
    in_same_table = other.row and (other.file, other.part) == (entry.place.file, entry.place.part)
    assert entry.report is not None
    day = KINDS[entry.report.kind].day.name
    return entry.place.error(
        f"this disagrees with {f'row {other.row}' if in_same_table else other} about hospital "
        f"{staged.hospital_id} on {entry.report.day}. Keep only the one that is right.",
        entry.layout.columns.get(day, day),
        entry.report.day.isoformat(),
    )
