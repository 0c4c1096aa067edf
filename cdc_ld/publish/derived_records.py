"""Derives daily records from other reports that have CDC's counts, and keeps them up to date."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from datetime import date, datetime

from cdc_ld.kinds.registry import DAILY, KINDS, split_report_iri
from cdc_ld.kinds.report_triples import provenance_lines, report_lines
from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import Entry
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.latest import latest
from cdc_ld.model.problems import Problem, SourceLocation
from cdc_ld.model.reports import Report, TabularReport
from cdc_ld.model.vocabulary import PROV
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.rdf.terms import Nodes, link_line, one, parse_lines
from cdc_ld.store.change import Change
from cdc_ld.store.documents import report_iris
from cdc_ld.store.lookup import stored_document
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.validation.engine import Shapes
from cdc_ld.validation.messages import explain


@dataclass(frozen=True, slots=True)
class _Candidate:
    """A report from which its day's record could be derived, with the record that it gives."""

    iri: str
    instant: datetime
    record: TabularReport
    location: SourceLocation


def is_derived(nodes: Nodes, iri: str) -> bool:
    """Return whether the report with this IRI was derived from another report."""
    return PROV.wasDerivedFrom in nodes.get(iri, ())


class DerivedRecords:
    """Updates the derived daily records for the days that a submission changed."""

    def __init__(self, snapshot: Snapshot, change: Change, shapes: Shapes) -> None:
        self._snapshot = snapshot
        self._change = change
        self._shapes = shapes
        self._hospitals: dict[str, Hospital] = {}
        self._days: dict[tuple[str, date], dict[str, _Candidate | None]] = defaultdict(dict)
        self._stored: dict[str, dict[str, list[str]]] = {}

    def track(
        self, hospital: Hospital, iri: str, report: Report, location: SourceLocation | None
    ) -> None:
        """Record that the submission writes or removes this report.

        `location` is where the report came from, or None if the report is being removed.
        """
        if KINDS[report.kind].derive:
            hospital_iri = split_report_iri(iri)[0]
            self._hospitals[hospital_iri] = hospital
            candidate = _candidate(iri, report, location) if location else None
            self._days[hospital_iri, report.day][iri] = candidate

    def update(self, is_set_by_submission: Callable[[str], bool]) -> list[Problem]:
        """Derive the record of each tracked day again, and return any warnings.

        `is_set_by_submission` returns whether the submission itself writes or withdraws the daily
        record with a given IRI. Such a record is left alone, and so is a stored record that was not
        derived.
        """
        problems: list[Problem] = []
        for (hospital_iri, day), changed in self._days.items():
            iri = DAILY.iri(hospital_iri, day.isoformat())
            before = stored_document(self._snapshot, iri)
            if is_set_by_submission(iri) or (before and not is_derived(before, iri)):
                continue
            candidates = [
                *filter(None, changed.values()),
                *self._stored_candidates(hospital_iri, day, changed),
            ]
            last = latest(candidates, lambda each: (each.instant, each.iri))
            if last and before and _matches_stored(last, before, iri):
                continue
            if before:
                self._change.archive(report_lines(before, iri))
            if last:
                problems += self._write(self._hospitals[hospital_iri], iri, last)
        return problems

    def _stored_candidates(
        self, hospital: str, day: date, changed: Container[str]
    ) -> Iterator[_Candidate]:
        if hospital not in self._stored:
            by_day = self._stored[hospital] = defaultdict(list)
            for kind in (kind for kind in KINDS.values() if kind.derive):
                for iri in report_iris(self._snapshot, hospital, kind):
                    by_day[split_report_iri(iri)[2][:10]].append(iri)  # a key starts with its day
        for iri in self._stored[hospital][day.isoformat()]:
            if iri not in changed:
                report = split_report_iri(iri)[1].from_triples(
                    stored_document(self._snapshot, iri), iri
                )
                location = SourceLocation(self._snapshot.iris.path(iri) or iri)
                yield from filter(None, [_candidate(iri, report, location)])

    def _write(self, hospital: Hospital, iri: str, source: _Candidate) -> list[Problem]:
        site_iris = self._snapshot.iris
        lines = [
            *KINDS[source.record.kind].to_triples(source.record, iri, hospital.identifiers[0]),
            link_line(iri, PROV.wasDerivedFrom, source.iri),
            *provenance_lines(iri, utc_now(), site_iris.submission(self._change.number)),
        ]
        graph = "".join([*lines, *hospital_lines(hospital, site_iris)])
        results = [r for r in self._shapes.validate(graph).results if r.focus == iri]
        problems = list(explain(results, Entry(SourceLocation(""), hospital), parse_lines(graph)))
        if errors := [problem.message for problem in problems if problem.severity == "error"]:
            why = " ".join(errors)
            return [
                source.location.warning(
                    "not-derived", f"no daily record is derived for {source.record.day}: {why}"
                )
            ]
        self._change.add("".join(lines))
        return [
            source.location.warning(p.code, f"in the derived daily record, {p.message}")
            for p in problems
        ]


def _candidate(iri: str, report: Report, location: SourceLocation) -> _Candidate | None:
    """Return the report as a candidate, or None if it has none of CDC's counts.

    In that case, the day's record comes from an earlier report of that day.
    """
    derive = KINDS[report.kind].derive
    record = derive(report) if derive else None
    return _Candidate(iri, report.instant, record, location) if record else None


def _matches_stored(candidate: _Candidate, stored: Nodes, iri: str) -> bool:
    is_same_source = one(stored[iri], PROV.wasDerivedFrom) == candidate.iri
    return bool(is_same_source and DAILY.from_triples(stored, iri) == candidate.record)
