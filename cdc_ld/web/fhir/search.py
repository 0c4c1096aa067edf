"""Finds the hospitals and reports that a search asks for, without loading any report."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from sys import intern

from pyoxigraph import NamedNode
from werkzeug.exceptions import BadRequest

from cdc_ld.export.saner import stored_resource
from cdc_ld.formats.fhir.ids import place_id, report_id
from cdc_ld.formats.fhir.writer import Json
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.measure import MEASURE
from cdc_ld.kinds.measure.codes import CDC_MEASURE, MEASURES
from cdc_ld.kinds.registry import DAILY
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.iris import last_segment
from cdc_ld.model.problems import quoted
from cdc_ld.model.reports import Report
from cdc_ld.store.documents import documents, hospitals
from cdc_ld.store.source import Source, values
from cdc_ld.web.context import per_snapshot, source
from cdc_ld.web.fhir.criteria import (
    HOSPITAL_PARAMETERS,
    HospitalTest,
    alternatives,
    hospital_test,
    reference_test,
    span_test,
)
from cdc_ld.web.fhir.exchange import Parameters

REFERENCES = {"subject": "Location", "reporter": "Organization"}
REPORT_PARAMETERS = ("_id", "measure", "period", "date", *REFERENCES)

_DAILY = """SELECT ?r ?posted { $h schema:healthcareReportingData ?r .
    ?r schema:datePosted ?posted }"""
_MEASURE = """SELECT ?r ?posted ?measure ?start ?end { $h cap:report ?r . ?r cap:measure ?measure ;
    cap:periodStart ?start ; cap:periodEnd ?end ; schema:datePosted ?posted }"""
_CHAIN = re.compile(r"(?:subject(?::Location)?|reporter(?::Organization)?)(?:\.(.+)|:(identifier))")
_INSTANT = timedelta(microseconds=1)


@dataclass(frozen=True, slots=True)
class ReportMetadata:
    """The hospital, measure and times of a stored report, which are all that a search needs."""

    hospital: Hospital
    kind: Kind[Report]
    key: str
    measure: str
    start: datetime
    end: datetime
    posted: datetime

    @property
    def id(self) -> str:
        """Return the report's FHIR id."""
        return report_id(self.hospital.id, self.key)

    @property
    def iri(self) -> str:
        """Return the report's IRI."""
        return self.kind.iri(source().iris.hospital(self.hospital.id), self.key)


@per_snapshot
def hospitals_by_id(data: Source) -> dict[str, Hospital]:
    """Return the site's hospitals by their FHIR ids, in order of id."""
    return dict(sorted(((place_id(h.id), h) for h in hospitals(data)), key=lambda pair: pair[0]))


@lru_cache(maxsize=8192)
def _day(key: str) -> tuple[datetime, datetime]:
    start = datetime.combine(date.fromisoformat(key), time())
    return start, start + timedelta(days=1)


@per_snapshot
def _reports_of(data: Source, hospital: Hospital) -> list[ReportMetadata]:
    iri, found = NamedNode(data.iris.hospital(hospital.id)), []
    for row in values(data, _DAILY, h=iri):
        key = intern(last_segment(row["r"]))
        found.append(ReportMetadata(hospital, DAILY, key, CDC_MEASURE, *_day(key), row["posted"]))
    for row in values(data, _MEASURE, h=iri):
        columns = (row[name] for name in ("measure", "start", "end", "posted"))
        found.append(ReportMetadata(hospital, MEASURE, last_segment(row["r"]), *columns))
    return sorted(found, key=lambda each: each.key)


def measure_url(text: str) -> str:
    """Return the URL of a measure that is named by its id or URL, with or without a version."""
    url = text.partition("|")[0]
    short = url.removeprefix("Measure/")
    return next((known for known in MEASURES if last_segment(known) == short), url)


def matching_hospitals(given: Parameters) -> list[Hospital]:
    """Return the hospitals that match every search parameter."""
    tests = [_required(hospital_test(n, v), n, HOSPITAL_PARAMETERS) for n, v in given.items(True)]
    return [h for h in hospitals_by_id().values() if all(test(h) for test in tests)]


def matching_reports(given: Parameters) -> list[ReportMetadata]:
    """Return the reports that match every search parameter, by hospital and then oldest first."""
    of_hospital: list[HospitalTest] = []
    of_report = []
    for name, value in given.items(multi=True):
        if name in ("_id", "measure", "period", "date"):
            of_report.append(_report_test(name, value))
        if name == "_id":
            places = ",".join(id.rpartition(".")[0] for id in alternatives(value))
            of_hospital.append(reference_test("Location", places))
        elif name not in ("measure", "period", "date"):
            of_hospital.append(_required(_owner_test(name, value), name, REPORT_PARAMETERS))
    owners = [h for h in hospitals_by_id().values() if all(test(h) for test in of_hospital)]
    found = [report for hospital in owners for report in _reports_of(hospital)]
    for test in of_report:
        found = list(filter(test, found))
    return found


def _report_test(name: str, value: str) -> Callable[[ReportMetadata], bool]:
    if name == "_id":
        ids = set(alternatives(value))
        return lambda report: report.id in ids
    if name == "measure":
        urls = set(map(measure_url, alternatives(value)))
        return lambda report: report.measure in urls
    fits = span_test(name, value)
    if name == "period":
        return lambda report: fits(report.start, report.end)
    return lambda report: fits(report.posted, report.posted + _INSTANT)


def _owner_test(name: str, value: str) -> HospitalTest | None:
    for stem, resource_type in REFERENCES.items():
        if name in (stem, f"{stem}:{resource_type}"):
            return reference_test(resource_type, value)
    chain = _CHAIN.fullmatch(name)
    return hospital_test(chain[1] or chain[2], value) if chain else None


def _required(test: HospitalTest | None, name: str, known: Iterable[str]) -> HospitalTest:
    # Ignoring an unknown filter would give a wrong answer.
    if test is None:
        raise BadRequest(
            f"{quoted(name)} is no search parameter here. Search by {', '.join(known)}."
        )
    return test


def resources(found: list[ReportMetadata]) -> Iterator[Json]:
    """Load these reports, and return them as MeasureReport resources."""
    nodes = documents(source(), [report.iri for report in found])
    return (stored_resource(report.hospital, nodes, report.iri) for report in found)
