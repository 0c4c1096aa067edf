"""Moves one hospital's reports to another, when the two are linked, and says what moved."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date

from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY, KINDS, split_report_iri
from cdc_ld.kinds.report_triples import flag_lines, provenance_lines, report_lines
from cdc_ld.model.advice import option
from cdc_ld.model.entry import Rules
from cdc_ld.model.errors import ConflictError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.iris import last_segment
from cdc_ld.model.problems import SourceLocation, counted
from cdc_ld.model.reports import Report, TabularReport
from cdc_ld.model.vocabulary import PROV, SCHEMA
from cdc_ld.publish.derived_records import DerivedRecords, is_derived, was_published_as_reported
from cdc_ld.publish.figure_times import figure_time_lines
from cdc_ld.publish.join_records import SharedDay, differing_days, unlike_reports
from cdc_ld.publish.source_files import SourceFiles, source_file_lines
from cdc_ld.rdf.terms import Nodes, one
from cdc_ld.store.change import Change
from cdc_ld.store.documents import report_iris
from cdc_ld.store.lookup import reports_ever, stored_document
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.validation.engine import Shapes

_MAX_NAMED = 10


class ReportMover:
    """Adds the move to a `Change`. Each report keeps its flags and its source files."""

    def __init__(
        self,
        snapshot: Snapshot,
        change: Change,
        shapes: Shapes,
        rules: Rules,
        old: Hospital,
        new: Hospital,
    ) -> None:
        self.counts: Counter[str] = Counter()
        self.rules: Rules = "cdc"
        """The rules to record for the submission, which the moved reports now belong to."""
        self.moved: dict[Kind[Report], list[date]] = defaultdict(list)
        """The day of each report that moves, by kind."""
        self.duplicates = 0
        """The number of reports that both hospitals have."""
        self.warnings: list[str] = []
        self._snapshot = snapshot
        self._change = change
        self._old, self._new = old, new
        self._old_iri, self._new_iri = (snapshot.iris.hospital(each.id) for each in (old, new))
        self._derived_records = DerivedRecords(snapshot, change, shapes, rules)
        self._files = SourceFiles(snapshot)
        self._written: dict[str, Report] = {}
        self._record_days: set[date] = set()
        self._source_days: set[date] = set()
        self._conflicts: list[str] = []

    def move(self, is_forced: bool) -> None:
        """Move every report. Raises ConflictError if the hospitals' reports disagree.

        With `is_forced`, a derived record may give way to one of a hospital of another size.
        """
        for kind in KINDS.values():
            for iri in report_iris(self._snapshot, self._old_iri, kind):
                nodes = stored_document(self._snapshot, iri)
                report = kind.from_triples(nodes, iri)
                self._change.archive(report_lines(nodes, iri))
                if kind is DAILY:
                    self._record_days.add(report.day)
                if not is_derived(nodes, iri):  # else it is derived again, from both hospitals'
                    self._move_report(kind, iri, nodes, report)
        self._refuse_conflicts()
        shared = list(differing_days(self._snapshot, self._new, self._old, self._record_days))
        days = self._source_days - {each.day for each in shared}
        unlike = list(unlike_reports(self._snapshot, self._new, self._old, days))
        if not is_forced:
            # On a day that has or had a record, the smaller report is known to be partial or wrong.
            ever = reports_ever(self._snapshot, self._new_iri, (DAILY.link,))
            ever |= reports_ever(self._snapshot, self._old_iri, (DAILY.link,))
            decided = set(map(last_segment, ever))
            self._refuse_other_sizes(
                [str(each) for each in shared if each.differs_in_size]
                + [text for day, text in unlike if str(day) not in decided]
            )
        self.warnings += (f"{text}. Both are kept, and the later is shown." for _, text in unlike)
        self._keep_withdrawals()
        self.warnings += (f"{day}. The record gets {self._outcome(day)}." for day in shared)
        self.warnings += self._replaced_withdrawals()
        problems = self._derived_records.update(self._written.__contains__)
        self.warnings += (problem.message for problem in problems)

    def _move_report(self, kind: Kind[Report], iri: str, nodes: Nodes, report: Report) -> None:
        site_iris, new = self._snapshot.iris, self._new
        target = kind.iri(self._new_iri, report.key)
        self.counts["withdrawn"] += 1
        as_reported = bool(kind.derive) and was_published_as_reported(self._snapshot, iri, nodes)
        existing = stored_document(self._snapshot, target)
        if kind.derive:
            self._source_days.add(report.day)
        if is_derived(existing, target):
            self._change.archive(report_lines(existing, target))
        elif existing:
            self.duplicates += 1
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
        self._written[target] = report
        self.moved[kind].append(report.day)
        self.counts["added"] += 1
        if as_reported:
            self.rules = "as-reported"

    def _keep_withdrawals(self) -> None:
        """Derive each day's record only from the reports behind the two published records.

        So a derived record that was withdrawn does not come back.
        """
        for day in sorted(self._source_days):
            origins = set()
            for hospital in (self._old_iri, self._new_iri):
                nodes = stored_document(self._snapshot, DAILY.iri(hospital, str(day)))
                found = filter(None, (one(node, PROV.wasDerivedFrom) for node in nodes.values()))
                origins |= {self._new_iri + iri.removeprefix(hospital) for iri in found}
            self._derived_records.restrict(self._new_iri, day, origins)

    def _replaced_withdrawals(self) -> Iterator[str]:
        """Yield a warning for each moved report whose new address is that of a withdrawn one."""
        old, new = self._old.id, self._new.id
        arriving = {DAILY.iri(self._new_iri, str(day)) for day in self._record_days}
        known = reports_ever(self._snapshot, self._new_iri)
        for iri in sorted(known & (arriving | self._written.keys())):
            if not stored_document(self._snapshot, iri):
                _, kind, key = split_report_iri(iri)
                day = date.fromisoformat(key[:10])  # a key starts with its day
                stands = iri in self._written or self._derived_records.source(self._new_iri, day)
                outcome = (
                    f"That of {old} takes its place." if stands else f"That of {old} goes too."
                )
                yield f"the {kind.label} {key} was withdrawn from {new}. {outcome}"

    def _outcome(self, shared: SharedDay) -> str:
        """Return the figures that the joined hospital has on such a day."""
        record = self._written.get(DAILY.iri(self._new_iri, str(shared.day)))
        own = shared.records[self._new.id]
        if record is None and own.derived_from:
            source = self._derived_records.source(self._new_iri, shared.day)
            record = source.record if source else None
        return shared.figures(record if isinstance(record, TabularReport) else own)

    def _refuse_conflicts(self) -> None:
        if conflicts := self._conflicts:
            raise ConflictError(
                f"{self._new.id} and {self._old.id} disagree in "
                f"{counted(len(conflicts), 'report')}: {', '.join(conflicts[:_MAX_NAMED])}. If "
                "they are one hospital, withdraw the wrong ones first. Nothing was changed."
            )

    def _refuse_other_sizes(self, days: list[str]) -> None:
        if days:
            raise ConflictError(
                f"{self._new.id} and {self._old.id} differ in size on {counted(len(days), 'day')}, "
                "so they may be two hospitals, or two campuses. A join does not add figures up:\n"
                + "".join(f"  {day}\n" for day in days[:_MAX_NAMED])
                + "If they are one hospital, withdraw the wrong ones first, or join them with "
                f"{option('force', True)}. Nothing was changed."
            )
