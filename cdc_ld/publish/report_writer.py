"""Compares each valid report with the stored version, and adds it to the change if it is new."""

from collections.abc import Container, Sequence
from dataclasses import replace

from cdc_ld.kinds.registry import DAILY, KINDS
from cdc_ld.kinds.report_triples import flag_lines, report_lines
from cdc_ld.kinds.tabular import figure_times
from cdc_ld.model.reports import TabularReport, carried_figures
from cdc_ld.model.vocabulary import CAP, PROV, SCHEMA
from cdc_ld.publish.derived_records import DerivedRecords, is_derived
from cdc_ld.publish.dropped_fields import DroppedFields
from cdc_ld.publish.figure_times import figure_time_lines
from cdc_ld.publish.mapped_entry import MappedEntry
from cdc_ld.publish.merge import Base, Merge
from cdc_ld.publish.outcomes import Outcomes
from cdc_ld.publish.same_day import is_earlier, stored_time, time_of
from cdc_ld.publish.source_files import SourceFiles, source_file_lines
from cdc_ld.publish.superseded import SupersededReports
from cdc_ld.publish.unusual_figures import UnusualFigures
from cdc_ld.rdf.terms import Nodes, one
from cdc_ld.store.change import Change
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot

_NOW_SENT = (
    "That record now counts as sent by the hospital, so later reports of that day will not update "
    "it."
)


class ReportWriter:
    """Adds one submission's reports to a `Change`, and records the outcome of each."""

    def __init__(
        self,
        snapshot: Snapshot,
        change: Change,
        files: SourceFiles,
        outcomes: Outcomes,
        derived_records: DerivedRecords,
        stored_hospital_ids: Container[str],
        unusual_figures: UnusualFigures,
    ) -> None:
        self.outcomes = outcomes
        self.derived_records = derived_records
        self.superseded = SupersededReports()
        self.dropped_fields = DroppedFields()
        self._snapshot = snapshot
        self._change = change
        self._files = files
        self._stored_hospital_ids = stored_hospital_ids
        self._unusual_figures = unusual_figures

    def write(self, mapped: MappedEntry) -> None:
        """Write a whole report, unless the stored one is for a later time of its day."""
        entry, iri, before = mapped.entry, mapped.iri, self._stored(mapped)
        assert iri is not None and entry.report is not None and mapped.hospital is not None
        # A record that was sent replaces a derived one, whatever their times.
        if before and (time := stored_time(before, iri)) and not is_derived(before, iri):
            if is_earlier(time_of(entry.report), time):
                self.superseded.by_stored(mapped, time)
                self.outcomes.add("unchanged", mapped)
                return
            self.superseded.replaces(mapped, time)
        if is_derived(before, iri) and DAILY.from_triples(before, iri) == entry.report:
            message = f"this equals the derived record of {entry.report.day}. {_NOW_SENT}"
            self.outcomes.problems.append(entry.location.warning("not-derived", message))
        self.outcomes.problems += mapped.verdict.flag_warnings
        # If a submission has only one file, its own record says which that was.
        names_file = self._files.has_several and isinstance(entry.report, TabularReport)
        files = self._files.named(entry.location.file) if names_file else ()
        lines = self._apply(mapped, before, files)
        if lines:
            self._unusual_figures.add(mapped.hospital.stored.id, entry)
        if lines and before:
            self.dropped_fields.compare(entry, before, lines)
        track = self.derived_records.track if lines else self.derived_records.track_unchanged
        track(mapped.hospital.stored, iri, entry.report, entry.location)

    def base(self, row: MappedEntry) -> Base | None:
        """Return the record that a row is to be merged onto, if there is one."""
        report, iri, stored = row.entry.report, row.iri, self._stored(row)
        assert report is not None and iri is not None and row.hospital is not None
        kind = KINDS[report.kind]
        if stored and not is_derived(stored, iri):
            record = kind.from_triples(stored, iri)
            assert isinstance(record, TabularReport)
            return Base(record, self._files.behind(stored[iri]))
        source = self.derived_records.source(row.hospital.iri, report.day)
        if kind is DAILY and source and not source.is_stored:
            return Base(source.record, self._files.named(source.location.file), source.iri, False)
        if not stored:
            return None
        origin = one(stored[iri], PROV.wasDerivedFrom)
        files = self._files.behind(stored_document(self._snapshot, origin)[origin])
        return Base(DAILY.from_triples(stored, iri), files, origin)

    def write_merged(self, merge: Merge, merged: MappedEntry) -> None:
        """Write the valid record that a merge gives."""
        merge.tell(self.superseded)
        warnings = (*merged.entry.problems, *merged.verdict.flag_warnings)
        self.outcomes.problems += map(merge.located, warnings)
        location = (merge.contributors or merge.rows)[0].entry.location
        merged.entry = replace(merged.entry, location=location, problems=())
        if (base := merge.base) and base.derived_from:
            if base.is_stored and not merge.contributors:  # it stays a derived record
                self.outcomes.add("unchanged", merged)
                return
            source = self._snapshot.iris.path(base.derived_from)
            message = f"this is merged with the record derived from {source}. {_NOW_SENT}"
            self.outcomes.problems.append(location.warning("not-derived", message))
        names = (row.entry.location.file for row in merge.contributors)
        files = [*merge.base_files, *(file for name in names for file in self._files.named(name))]
        assert merged.iri is not None
        merged.lines += "".join(figure_time_lines(merged.iri, merge.earlier_times))
        if self._apply(merged, self._stored(merged), files, is_merged=True):
            assert merged.hospital is not None
            for row, stated in merge.figures_by_row():
                self._unusual_figures.add(merged.hospital.stored.id, row.entry, stated)

    def _stored(self, mapped: MappedEntry) -> Nodes:
        assert mapped.hospital is not None and mapped.iri is not None
        is_stored = mapped.hospital.stored.id in self._stored_hospital_ids
        return stored_document(self._snapshot, mapped.iri) if is_stored else {}

    def _apply(
        self, mapped: MappedEntry, before: Nodes, files: Sequence[str], is_merged: bool = False
    ) -> str:
        """Add a report with its flags and files, and return its lines, or "" if it is unchanged."""
        entry, iri, lines = mapped.entry, mapped.iri, mapped.lines
        assert iri is not None and entry.report is not None and mapped.hospital is not None
        if files or mapped.verdict.flags:
            flags = flag_lines(iri, mapped.verdict.flags, self._snapshot.iris)
            lines += "".join([*flags, *source_file_lines(iri, files)])
        whole = entry.report if isinstance(entry.report, TabularReport) and not is_merged else None
        if whole and whole.times:
            lines += "".join(figure_time_lines(iri, whole.times))
        if not before:
            self._change.add_new_report(lines)
            self.outcomes.add("added", mapped, lines)
            return lines
        old = report_lines(before, iri)
        # A report is unchanged if only its origin, or a time that cdc-ld stamped, differs.
        stamps = [CAP.submission, CAP.sourceFile, *([] if entry.posted else [SCHEMA.datePosted])]
        # A whole report, such as the site's own export, gives no figure a time of its own day.
        if whole and whole.carried == carried_figures(whole.day, figure_times(before, iri)):
            stamps += [CAP.earlierFigure, CAP.figureTime]
        differences = {line[:-1] for line in old} ^ set(lines.split("\n")[:-1])
        if all(line.split(" ")[1][1:-1] in stamps for line in differences):
            self.outcomes.add("unchanged", mapped)
            return ""
        self._change.archive(old)
        self._change.add(lines)
        self.outcomes.add("replaced", mapped, lines, before)
        return lines
