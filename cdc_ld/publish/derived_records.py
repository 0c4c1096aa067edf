"""Derives daily records from other reports that have CDC's counts, and keeps them up to date."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime

from cdc_ld.kinds.registry import DAILY, KINDS, split_report_iri
from cdc_ld.kinds.report_triples import flag_lines, provenance_lines, report_lines
from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import Entry, Rules
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.latest import latest
from cdc_ld.model.problems import Problem, SourceLocation
from cdc_ld.model.reports import Report, TabularReport
from cdc_ld.model.vocabulary import CAP, PROV
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.rdf.terms import Nodes, link_line, one, parse_lines
from cdc_ld.store.change import Change
from cdc_ld.store.documents import report_iris
from cdc_ld.store.history import earlier_versions
from cdc_ld.store.lookup import stored_document, stored_links
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.validation.engine import Shapes
from cdc_ld.validation.flags import judge


@dataclass(frozen=True, slots=True)
class Candidate:
    """A report from which its day's record could be derived, with the record that it gives."""

    iri: str
    instant: datetime
    record: TabularReport
    location: SourceLocation
    rules: Rules
    is_stored: bool = False
    """Whether an earlier submission published the report."""


def is_derived(nodes: Nodes, iri: str) -> bool:
    """Return whether the report with this IRI was derived from another report."""
    return PROV.wasDerivedFrom in nodes.get(iri, ())


def was_published_as_reported(snapshot: Snapshot, iri: str, nodes: Nodes) -> bool:
    """Return whether a stored report came under the rules "as-reported", and so keeps them."""
    if stored_links(snapshot, one(nodes[iri], CAP.submission), CAP.rules):
        return True
    # A report that was sent again under those rules is unchanged, but has gained a flagged record.
    hospital, _, key = split_report_iri(iri)
    record_iri = DAILY.iri(hospital, key[:10])
    record = stored_document(snapshot, record_iri).get(record_iri, {})
    return CAP.qualityFlag in record and one(record, PROV.wasDerivedFrom) == iri


class DerivedRecords:
    """Updates the derived daily records for the days that a submission changed."""

    def __init__(self, snapshot: Snapshot, change: Change, shapes: Shapes, rules: Rules) -> None:
        self._snapshot = snapshot
        self._change = change
        self._shapes = shapes
        self._rules: Rules = rules
        self._hospitals: dict[str, Hospital] = {}
        self._days: dict[tuple[str, date], dict[str, Candidate | None]] = defaultdict(dict)
        self._stored: dict[str, dict[str, list[str]]] = {}

    def track(
        self,
        hospital: Hospital,
        iri: str,
        report: Report,
        location: SourceLocation | None,
        as_reported: bool = False,
    ) -> None:
        """Record that the submission writes or removes this report.

        `location` is where the report came from, or None if the report is being removed. With
        `as_reported`, its record may be flagged whatever the submission's rules are.
        """
        if KINDS[report.kind].derive:
            hospital_iri = split_report_iri(iri)[0]
            self._hospitals[hospital_iri] = hospital
            candidate = self._candidate(iri, report, location, as_reported) if location else None
            self._days[hospital_iri, report.day][iri] = candidate

    def track_unchanged(
        self, hospital: Hospital, iri: str, report: Report, location: SourceLocation
    ) -> None:
        """Record that the submission repeats this stored report, if its day may need other flags.

        The shapes may have changed, or the day's record may have been left out by stricter rules.
        """
        if not KINDS[report.kind].derive:
            return
        snapshot, record = self._snapshot, DAILY.iri(split_report_iri(iri)[0], str(report.day))
        if self._rules == "as-reported":
            if self._candidate(iri, report, location, True) and not self._is_withdrawn(record):
                self.track(hospital, iri, report, location)
        elif stored_links(snapshot, record, CAP.qualityFlag):
            as_reported = was_published_as_reported(snapshot, iri, stored_document(snapshot, iri))
            self.track(hospital, iri, report, location, as_reported)

    def _is_withdrawn(self, record: str) -> bool:
        """Return whether someone withdrew this daily record itself, and not its source."""
        if stored_document(self._snapshot, record):
            return False
        last = next(iter(earlier_versions(self._snapshot, record)), None)
        if last is None or last.ended_by.action != "withdraw":
            return False
        origin = one(last.nodes[record], PROV.wasDerivedFrom)
        return origin is None or bool(stored_document(self._snapshot, origin))

    def source(self, hospital_iri: str, day: date) -> Candidate | None:
        """Return the report that a tracked day's record would be derived from, if there is one."""
        if (changed := self._days.get((hospital_iri, day))) is None:
            return None
        candidates = [
            *filter(None, changed.values()),
            *self._stored_candidates(hospital_iri, day, changed),
        ]
        return latest(candidates, lambda each: (each.instant, each.iri))

    def update(self, is_set_by_submission: Callable[[str], bool]) -> list[Problem]:
        """Derive the record of each tracked day again, and return any warnings.

        `is_set_by_submission` returns whether the submission itself writes or withdraws the daily
        record with a given IRI. Such a record is left alone, and so is a stored record that was not
        derived.
        """
        problems: list[Problem] = []
        for hospital_iri, day in self._days:
            iri = DAILY.iri(hospital_iri, day.isoformat())
            before = stored_document(self._snapshot, iri)
            if is_set_by_submission(iri) or (before and not is_derived(before, iri)):
                continue
            if source := self.source(hospital_iri, day):
                problems += self._derive(self._hospitals[hospital_iri], iri, source, before)
            elif before:
                self._change.archive(report_lines(before, iri))
        return problems

    def _stored_candidates(
        self, hospital: str, day: date, changed: Container[str]
    ) -> Iterator[Candidate]:
        if hospital not in self._stored:
            by_day = self._stored[hospital] = defaultdict(list)
            for kind in (kind for kind in KINDS.values() if kind.derive):
                for iri in report_iris(self._snapshot, hospital, kind):
                    by_day[split_report_iri(iri)[2][:10]].append(iri)  # a key starts with its day
        for iri in self._stored[hospital][day.isoformat()]:
            if iri not in changed:
                nodes = stored_document(self._snapshot, iri)
                report = split_report_iri(iri)[1].from_triples(nodes, iri)
                location = SourceLocation(self._snapshot.iris.path(iri) or iri)
                as_reported = was_published_as_reported(self._snapshot, iri, nodes)
                if candidate := self._candidate(iri, report, location, as_reported):
                    yield replace(candidate, is_stored=True)

    def _candidate(
        self, iri: str, report: Report, location: SourceLocation, as_reported: bool
    ) -> Candidate | None:
        """Return the report as a candidate, or None if it has none of CDC's counts.

        In that case, the day's record comes from an earlier report of that day.
        """
        derive = KINDS[report.kind].derive
        record = derive(report) if derive else None
        rules: Rules = "as-reported" if as_reported else self._rules
        return Candidate(iri, report.instant, record, location, rules) if record else None

    def _derive(
        self, hospital: Hospital, iri: str, source: Candidate, before: Nodes
    ) -> list[Problem]:
        """Put the record that `source` gives in place of `before`, and return any warnings."""
        site_iris = self._snapshot.iris
        lines = [
            *KINDS[source.record.kind].to_triples(source.record, iri, hospital.identifiers[0]),
            link_line(iri, PROV.wasDerivedFrom, source.iri),
            *provenance_lines(iri, utc_now(), site_iris.submission(self._change.number)),
        ]
        graph = "".join([*lines, *hospital_lines(hospital, site_iris)])
        results = [r for r in self._shapes.validate(graph).results if r.focus == iri]
        entry = Entry(SourceLocation(""), hospital, source.record)
        verdict = judge(results, entry, parse_lines(graph), self._shapes, source.rules)
        errors = [problem.message for problem in verdict.problems if problem.severity == "error"]
        if before:
            stored = DAILY.from_triples(before, iri)
            is_same = (
                one(before[iri], PROV.wasDerivedFrom) == source.iri and stored == source.record
            )
            if is_same and (errors or stored.flags == set(verdict.flags)):
                return []
            self._change.archive(report_lines(before, iri))
        if errors:
            message = f"no daily record is derived for {source.record.day}: {' '.join(errors)}"
            if verdict.is_flaggable:
                message += " With the rules set to as-reported, it is derived and flagged."
            return [source.location.warning("not-derived", message)]
        self._change.add("".join([*lines, *flag_lines(iri, verdict.flags, site_iris)]))
        return [
            source.location.warning(p.code, f"in the derived daily record, {p.message}")
            for p in (*verdict.problems, *verdict.flag_warnings)
        ]
