"""Derives daily records from other reports that have CDC's counts, and keeps them up to date."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass
from datetime import date, datetime

from cdc_ld.kinds.kind import Coverage
from cdc_ld.kinds.registry import DAILY, KINDS, split_report_iri
from cdc_ld.kinds.report_triples import flag_lines, provenance_lines, report_lines
from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import Entry, Rules
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.latest import credible_time, dated_at, is_future
from cdc_ld.model.problems import Problem, SourceLocation
from cdc_ld.model.reports import Report, TabularReport
from cdc_ld.model.vocabulary import CAP, PROV, SCHEMA
from cdc_ld.publish.day_sources import Candidate, by_preference, filled_in
from cdc_ld.publish.derived_warnings import lost_figure_warnings, partial_warnings, refusal_warnings
from cdc_ld.publish.figure_times import figure_time_lines
from cdc_ld.rdf.hospitals import hospital_lines
from cdc_ld.rdf.submissions import submission_number
from cdc_ld.rdf.terms import Nodes, link_line, one, parse_lines
from cdc_ld.store.change import Change
from cdc_ld.store.documents import report_iris
from cdc_ld.store.history import earlier_versions
from cdc_ld.store.lookup import archived_document, stored_document, stored_links
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.validation.engine import Shapes, ValidationResult
from cdc_ld.validation.flags import Verdict, judge


@dataclass(frozen=True, slots=True)
class _Attempt:
    """The record that one main source gives, and whether it can be published."""

    source: Candidate
    verdict: Verdict
    stands: bool
    is_unchanged: bool


def is_derived(nodes: Nodes, iri: str) -> bool:
    """Return whether the report with this IRI was derived from another report."""
    return PROV.wasDerivedFrom in nodes.get(iri, ())


def was_published_as_reported(snapshot: Snapshot, iri: str, nodes: Nodes) -> bool:
    """Return whether a stored report came under the rules "as-reported", and so keeps them."""
    submission = one(nodes[iri], CAP.submission)
    while undone := stored_links(snapshot, submission, CAP.reverts):  # a revert brought it back
        if not (earlier := archived_document(snapshot, iri, submission_number(undone[0]))):
            break
        submission = one(earlier[iri], CAP.submission)
    if stored_links(snapshot, submission, CAP.rules):
        return True
    # A report that was sent again under those rules is unchanged, but has gained a flagged record.
    hospital, _, key = split_report_iri(iri)
    record_iri = DAILY.iri(hospital, key[:10])
    record = stored_document(snapshot, record_iri).get(record_iri, {})
    return CAP.qualityFlag in record and one(record, PROV.wasDerivedFrom) == iri


def was_withdrawn(snapshot: Snapshot, record: str) -> bool:
    """Return whether a record's last archived version was derived, and was withdrawn by itself."""
    before = snapshot.number + 1
    for version in earlier_versions(snapshot, record):
        ended = version.ended_by
        if ended.number >= before:
            continue
        if ended.reverts:  # the record is as it was before the reverted submission
            before = ended.reverts
            continue
        origin = one(version.nodes[record], PROV.wasDerivedFrom)
        if ended.action != "withdraw" or origin is None:
            return False
        return not archived_document(snapshot, origin, ended.number)
    return False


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
        self._vacated: set[str] = set()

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

    def track_withdrawn_record(self, hospital: Hospital, iri: str, day: date) -> None:
        """Record that the submission removes a day's record, which a derived one may replace."""
        hospital_iri = split_report_iri(iri)[0]
        self._hospitals[hospital_iri] = hospital
        self._days.setdefault((hospital_iri, day), {})
        self._vacated.add(iri)

    def restrict(self, hospital_iri: str, day: date, allowed: Container[str]) -> None:
        """Derive a tracked day's record from no reports but these."""
        if (hospital_iri, day) in self._days:
            others = [c.iri for c in self._candidates(hospital_iri, day) if c.iri not in allowed]
            self._days[hospital_iri, day] |= dict.fromkeys(others)

    def track_unchanged(
        self, hospital: Hospital, iri: str, report: Report, location: SourceLocation
    ) -> None:
        """Record that the submission repeats this stored report, if its day's record may change.

        The shapes may have changed, or the record may have been left out by stricter rules, or
        because the report was in the future.
        """
        if not KINDS[report.kind].derive:
            return
        snapshot, record = self._snapshot, DAILY.iri(split_report_iri(iri)[0], str(report.day))
        if self._rules == "as-reported" or not stored_links(snapshot, record, CAP.submission):
            is_candidate = self._candidate(iri, report, location, True)
            if is_candidate and not self._is_withdrawn(hospital, report.day):
                self.track(hospital, iri, report, location)
        elif stored_links(snapshot, record, CAP.qualityFlag):
            as_reported = was_published_as_reported(snapshot, iri, stored_document(snapshot, iri))
            self.track(hospital, iri, report, location, as_reported)

    def _is_withdrawn(self, hospital: Hospital, day: date) -> bool:
        """Return whether a day's derived record is withdrawn, under any id of its hospital."""
        snapshot = self._snapshot
        iris = [DAILY.iri(snapshot.iris.hospital(i.slug), str(day)) for i in hospital.identifiers]
        # A current record ends an earlier withdrawal under its own id, unless a join brought it.
        for submission in stored_links(snapshot, iris[0], CAP.submission):
            if stored_links(snapshot, submission, CAP.action) != ["edit"]:
                del iris[0]
        return any(was_withdrawn(snapshot, iri) for iri in iris)

    def source(self, hospital_iri: str, day: date) -> Candidate | None:
        """Return the record that a tracked day would have, with its main source, if it has one."""
        if (hospital_iri, day) not in self._days:
            return None
        iri, candidates = DAILY.iri(hospital_iri, str(day)), self._candidates(hospital_iri, day)
        tried = self._try_in_turn(iri, candidates, {})
        return tried[-1].source if tried else None

    def update(self, is_set_by_submission: Callable[[str], bool]) -> list[Problem]:
        """Derive the record of each tracked day again, and return any warnings.

        `is_set_by_submission` returns whether the submission itself writes or withdraws the daily
        record with a given IRI. Such a record is left alone, and so is a stored record that was not
        derived.
        """
        problems: list[Problem] = []
        for hospital_iri, day in self._days:
            iri = DAILY.iri(hospital_iri, day.isoformat())
            before = {} if iri in self._vacated else stored_document(self._snapshot, iri)
            if is_set_by_submission(iri) or (before and not is_derived(before, iri)):
                continue
            problems += self._derive(iri, self._candidates(hospital_iri, day), before)
        return problems

    def _candidates(self, hospital_iri: str, day: date) -> list[Candidate]:
        changed = self._days[hospital_iri, day]
        stored = self._stored_candidates(hospital_iri, day, changed)
        return [*filter(None, changed.values()), *stored]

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
                posted = one(nodes[iri], SCHEMA.datePosted)
                if candidate := self._candidate(iri, report, location, as_reported, posted):
                    yield candidate

    def _candidate(
        self,
        iri: str,
        report: Report,
        location: SourceLocation,
        as_reported: bool,
        posted: datetime | None = None,
    ) -> Candidate | None:
        """Return the report as a candidate, unless it has none of CDC's counts or is in the future.

        `posted` is given for a stored report.
        """
        dated = dated_at(report.day, report.instant)
        kind = KINDS[report.kind]
        if is_future(dated) or not (record := kind.derive(report) if kind.derive else None):
            return None
        beds = record.values.get("numBeds")
        whole = Coverage(beds if isinstance(beds, int) else 0)
        coverage = kind.coverage(report) if kind.coverage else whole
        rules: Rules = "as-reported" if as_reported else self._rules
        # A report about a whole day stands for the day's end, whenever it was posted.
        known_at = posted if posted and dated == report.instant else utc_now()
        times = report.instant, credible_time(report.instant, known_at)
        return Candidate(iri, kind.name, *times, record, coverage, location, rules, bool(posted))

    def _derive(self, iri: str, candidates: list[Candidate], before: Nodes) -> list[Problem]:
        """Put the record that the candidates give in place of `before`, and return any warnings."""
        tried = self._try_in_turn(iri, candidates, before)
        chosen = tried.pop() if tried and tried[-1].stands else None
        new = chosen.source if chosen else None
        problems = refusal_warnings([(each.source, each.verdict) for each in tried], new)
        if new:
            refused = {each.source.iri for each in tried}
            valid = [each for each in candidates if each.iri not in refused]
            old = DAILY.from_triples(before, iri) if before else None
            problems += partial_warnings(valid, new) + lost_figure_warnings(old, new, valid)
        if chosen and chosen.is_unchanged:
            return problems
        if before:
            self._change.archive(report_lines(before, iri))
        if chosen is None:
            return problems
        source, verdict = chosen.source, chosen.verdict
        lines = [
            *self._lines(iri, source.record, source.iri),
            *flag_lines(iri, verdict.flags, self._snapshot.iris),
            *figure_time_lines(iri, source.record.times, source.filled_from),
        ]
        self._change.add("".join(lines))
        return problems + [
            source.location.warning(p.code, f"in the derived daily record, {p.message}")
            for p in (*verdict.problems, *verdict.flag_warnings)
        ]

    def _try_in_turn(self, iri: str, candidates: list[Candidate], before: Nodes) -> list[_Attempt]:
        """Return an attempt for each candidate in order of preference, until one stands."""

        def broken_rules(record: TabularReport) -> set[object]:
            results, _ = self._validate(iri, record, iri)
            return {(r.path, r.component, r.message) for r in results if r.severity == "error"}

        tried = []
        for main in by_preference(candidates):
            source = filled_in(main, candidates, broken_rules)
            results, graph = self._validate(iri, source.record, source.iri)
            hospital = self._hospitals[split_report_iri(iri)[0]]
            entry = Entry(SourceLocation(""), hospital, source.record)
            verdict = judge(results, entry, parse_lines(graph), self._shapes, source.rules)
            is_valid = all(problem.severity != "error" for problem in verdict.problems)
            # A stored record stays as it is if only the shapes have become stricter.
            is_unchanged = _gives(source, before, iri) and (
                not is_valid or DAILY.from_triples(before, iri).flags == set(verdict.flags)
            )
            tried.append(_Attempt(source, verdict, is_valid or is_unchanged, is_unchanged))
            if tried[-1].stands:
                break
        return tried

    def _lines(self, iri: str, record: TabularReport, source: str) -> list[str]:
        hospital = self._hospitals[split_report_iri(iri)[0]]
        submission = self._snapshot.iris.submission(self._change.number)
        return [
            *KINDS[record.kind].to_triples(record, iri, hospital.identifiers[0]),
            link_line(iri, PROV.wasDerivedFrom, source),
            *provenance_lines(iri, utc_now(), submission),
        ]

    def _validate(
        self, iri: str, record: TabularReport, source: str
    ) -> tuple[list[ValidationResult], str]:
        """Return the results about a record, and the N-Triples that were validated."""
        hospital = hospital_lines(self._hospitals[split_report_iri(iri)[0]], self._snapshot.iris)
        graph = "".join([*self._lines(iri, record, source), *hospital])
        return [r for r in self._shapes.validate(graph).results if r.focus == iri], graph


def _gives(source: Candidate, stored: Nodes, iri: str) -> bool:
    """Return whether a candidate gives the stored record, from the same reports."""
    if not stored:
        return False
    origins = {
        subject.partition("#")[2]: origin
        for subject, node in stored.items()
        if (origin := one(node, PROV.wasDerivedFrom))
    }
    record = DAILY.from_triples(stored, iri)
    is_same = record == source.record and record.times == source.record.times
    return is_same and origins == {"": source.iri, **source.filled_from}
