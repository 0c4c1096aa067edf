"""Decides which of a submission's entries stand: alone, as the latest of their day, or merged."""

import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing

from cdc_ld.kinds.registry import split_report_iri
from cdc_ld.model.entry import Entry
from cdc_ld.publish.derived_records import DerivedRecords
from cdc_ld.publish.entry_mapper import EntryMapper
from cdc_ld.publish.held_entries import HeldEntries
from cdc_ld.publish.mapped_entry import MappedEntry
from cdc_ld.publish.merge import Merge
from cdc_ld.publish.outcomes import Outcomes
from cdc_ld.publish.report_writer import ReportWriter
from cdc_ld.publish.same_day import is_at, time_of, valid_newest_first
from cdc_ld.publish.source_files import SourceFiles
from cdc_ld.publish.unusual_figures import UnusualFigures
from cdc_ld.publish.validate import BatchValidator
from cdc_ld.store.change import Change
from cdc_ld.store.snapshot import Snapshot


class Reconciler:
    """Adds a submission's reports and hospitals to a `Change`, and records each outcome."""

    def __init__(
        self,
        mapper: EntryMapper,
        validator: BatchValidator,
        snapshot: Snapshot,
        change: Change,
        files: SourceFiles,
        outcomes: Outcomes,
    ) -> None:
        self._mapper = mapper
        self._validator = validator
        self._change = change
        self._outcomes = outcomes
        self._derived_records = DerivedRecords(snapshot, change, validator.shapes, validator.rules)
        stored = mapper.resolver.stored
        self._unusual_figures = UnusualFigures(snapshot, stored)
        self._writer = ReportWriter(
            snapshot, change, files, outcomes, self._derived_records, stored, self._unusual_figures
        )
        self._refused_iris: set[str | None] = set()
        """The reports for which the submission has entries, but so far no valid one."""

    def run(self, entries: Iterable[Entry]) -> None:
        """Validate and reconcile the entries, then update derived records and hospitals."""
        with tempfile.TemporaryFile(prefix="cdc-ld-") as file, closing(self._unusual_figures):
            held, contested = HeldEntries(file), self._mapper.contested_iris
            for mapped in self._validator.validate(self._mapper.map(entries)):
                if mapped.is_partial or mapped.iri in contested:
                    held.add(mapped)
                else:
                    self._reconcile(mapped)
            self._reconcile_held(held)
            self._outcomes.problems += self._unusual_figures.warnings()
        problems, counts = self._outcomes.problems, self._outcomes.counts
        problems += self._writer.superseded.warnings() + self._writer.dropped_fields.warnings()
        problems += self._derived_records.update(self._is_reported)
        for before, after, warnings in self._mapper.resolver.merged():
            problems += warnings
            if self._change.put_hospital(before, after):
                counts["hospitals_updated" if before else "hospitals_added"] += 1

    def _is_reported(self, iri: str) -> bool:
        """Return whether the submission has a valid entry for this report."""
        hospital, kind, key = split_report_iri(iri)
        return self._mapper.has_report(hospital, kind.name, key) and iri not in self._refused_iris

    def _reconcile(self, mapped: MappedEntry) -> None:
        """Reconcile an entry that no other entry differs from."""
        if mapped.has_error:
            self._outcomes.refuse(mapped)
            if not mapped.is_duplicate:
                self._refused_iris.add(mapped.iri)
            return
        self._accept(mapped)
        # A duplicate of a refused row can be valid: the error may have been in the hospital's name.
        if mapped.iri and (not mapped.is_duplicate or mapped.iri in self._refused_iris):
            self._refused_iris.discard(mapped.iri)
            self._writer.write(mapped)

    def _accept(self, row: MappedEntry) -> None:
        """Take a valid row's warnings and its hospital's details."""
        assert row.hospital is not None
        self._outcomes.problems += row.entry.problems
        self._mapper.resolver.add_details(row.hospital.stored.id, row.entry)

    def _reconcile_held(self, held: HeldEntries) -> None:
        """Reconcile the entries for each report together: merge them, or write the latest."""
        merges: deque[Merge] = deque()

        def merged_records() -> Iterator[MappedEntry]:
            for group in held.groups():
                rows = valid_newest_first(group)
                for row in (row for row in group if row.has_error):
                    self._outcomes.refuse(row)
                if not rows:
                    self._refused_iris.add(group[0].iri)
                elif rows[0].is_partial:
                    merges.append(merge := Merge(rows, self._writer.base(rows[0])))
                    yield self._mapper.map_merged(merge.entry(), rows[0])
                else:
                    self._reconcile_latest(rows)

        for merged in self._validator.validate(merged_records(), with_hospitals=False):
            self._reconcile_merged(merges.popleft(), merged)

    def _reconcile_latest(self, rows: list[MappedEntry]) -> None:
        """Write the first of these valid rows, which is the latest."""
        for row in reversed(rows):
            self._accept(row)
            time, last = time_of(row.entry.report), time_of(rows[0].entry.report)
            if time != last and not is_at(time, last):
                self._writer.superseded.by_row(row, rows[0])
        self._writer.write(rows[0])

    def _reconcile_merged(self, merge: Merge, merged: MappedEntry) -> None:
        """Write a merged record, or else refuse every one of its rows."""
        errors = [problem for problem in merged.entry.problems if problem.severity == "error"]
        for row in merge.rows:
            if errors:
                row.add_problems(*(merge.located(error, row) for error in errors))
                row.verdict = merged.verdict
                self._outcomes.refuse(row)
            else:
                self._accept(row)
        if errors:
            self._refused_iris.add(merged.iri)
        else:
            self._writer.write_merged(merge, merged)
