"""Moves one hospital's reports to another, when the two are linked."""

from collections import Counter

from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import KINDS
from cdc_ld.kinds.report_triples import flag_lines, provenance_lines, report_lines
from cdc_ld.model.entry import Rules
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.problems import SourceLocation, counted
from cdc_ld.model.reports import Report, TabularReport
from cdc_ld.model.vocabulary import SCHEMA
from cdc_ld.publish.derived_records import DerivedRecords, is_derived, was_published_as_reported
from cdc_ld.publish.figure_times import figure_time_lines
from cdc_ld.publish.source_files import SourceFiles, source_file_lines
from cdc_ld.rdf.terms import Nodes, one
from cdc_ld.store.change import Change
from cdc_ld.store.documents import report_iris
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.validation.engine import Shapes


class ReportMover:
    """Adds the move to a `Change`. Each report keeps its flags and its source files."""

    def __init__(self, snapshot: Snapshot, change: Change, shapes: Shapes, rules: Rules) -> None:
        self.counts: Counter[str] = Counter()
        self.rules: Rules = "cdc"
        """The rules to record for the submission, which the moved reports now belong to."""
        self._snapshot = snapshot
        self._change = change
        self._derived_records = DerivedRecords(snapshot, change, shapes, rules)
        self._files = SourceFiles(snapshot)
        self._written: set[str] = set()
        self._conflicts: list[str] = []

    def move(self, old: Hospital, new: Hospital) -> None:
        """Move every report. Raises CdcLdError if the hospitals have different ones for a day."""
        for kind in KINDS.values():
            for iri in report_iris(self._snapshot, self._snapshot.iris.hospital(old.id), kind):
                nodes = stored_document(self._snapshot, iri)
                self._change.archive(report_lines(nodes, iri))
                if not is_derived(nodes, iri):  # else it is derived again, from both hospitals'
                    self._move_report(kind, iri, nodes, new)
        self._derived_records.update(lambda record: record in self._written)
        if conflicts := self._conflicts:
            raise CdcLdError(
                f"{new.id} and {old.id} disagree in {counted(len(conflicts), 'report')}: "
                f"{', '.join(conflicts[:10])}. If they are one hospital, withdraw the wrong ones "
                "first. Nothing was changed."
            )

    def _move_report(self, kind: Kind[Report], iri: str, nodes: Nodes, new: Hospital) -> None:
        site_iris, report = self._snapshot.iris, kind.from_triples(nodes, iri)
        target = kind.iri(site_iris.hospital(new.id), report.key)
        self.counts["withdrawn"] += 1
        as_reported = bool(kind.derive) and was_published_as_reported(self._snapshot, iri, nodes)
        existing = stored_document(self._snapshot, target)
        if is_derived(existing, target):
            self._change.archive(report_lines(existing, target))
        elif existing:
            if kind.from_triples(existing, target) != report:
                self._conflicts.append(f"{kind.label} {report.key}")
            elif as_reported:  # only this copy of the report may have had a derived record
                self._derived_records.track(new, target, report, SourceLocation(iri), True)
            return
        lines = kind.to_triples(report, target, new.identifiers[0])
        posted = one(nodes[iri], SCHEMA.datePosted)
        lines += provenance_lines(target, posted, site_iris.submission(self._change.number))
        if isinstance(report, TabularReport):
            lines += flag_lines(target, report.flags, site_iris)
            lines += figure_time_lines(target, report.times)
            lines += source_file_lines(target, self._files.behind(nodes[iri]))
        self._change.add("".join(lines))
        self._derived_records.track(new, target, report, SourceLocation(iri), as_reported)
        self._written.add(target)
        self.counts["added"] += 1
        if as_reported:
            self.rules = "as-reported"
