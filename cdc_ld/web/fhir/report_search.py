"""Finds the reports that a search asks for without loading any, and writes them as resources."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from sys import intern

from pyoxigraph import NamedNode

from cdc_ld.export.saner import stored_resource
from cdc_ld.formats.fhir.ids import report_id
from cdc_ld.formats.fhir.writer import Json
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.measure import MEASURE
from cdc_ld.kinds.measure.codes import CDC_MEASURE
from cdc_ld.kinds.registry import DAILY, split_report_iri
from cdc_ld.model.dates import shifted
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.iris import last_segment
from cdc_ld.model.reports import Report
from cdc_ld.rdf.terms import Nodes
from cdc_ld.store.documents import documents
from cdc_ld.store.source import Source, values
from cdc_ld.web.context import per_snapshot, source
from cdc_ld.web.fhir.criteria import (
    COMMON_PARAMETERS,
    alternatives,
    instant_test,
    required,
    span_test,
)
from cdc_ld.web.fhir.exchange import Parameters
from cdc_ld.web.fhir.hospital_search import (
    HospitalTest,
    hospital_test,
    hospitals_by_id,
    identifier_test,
    reference_test,
)
from cdc_ld.web.fhir.measure_search import measure_test, measure_url, measures
from cdc_ld.web.fhir.versions import Version, Versions, versions

_REFERENCES = {"subject": "Location", "reporter": "Organization"}
REPORT_PARAMETERS = {
    **COMMON_PARAMETERS,
    **dict.fromkeys(("period", "date"), "date"),
    **dict.fromkeys(("measure", *_REFERENCES), "reference"),
}
"""The type of each search parameter of MeasureReport."""

_DAILY = """SELECT ?r ?posted ?submission { $h schema:healthcareReportingData ?r .
    ?r schema:datePosted ?posted ; cap:submission ?submission }"""
_MEASURE = """SELECT ?r ?posted ?submission ?measure ?start ?end { $h cap:report ?r .
    ?r cap:measure ?measure ; cap:periodStart ?start ; cap:periodEnd ?end ;
    schema:datePosted ?posted ; cap:submission ?submission }"""
_REPORTS_PER_QUERY = 1000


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
    version: Version

    @property
    def id(self) -> str:
        """Return the report's FHIR id."""
        return report_id(self.hospital.id, self.key)

    @property
    def iri(self) -> str:
        """Return the report's IRI."""
        return self.kind.iri(source().iris.hospital(self.hospital.id), self.key)


@lru_cache(maxsize=8192)
def _day(key: str) -> tuple[datetime, datetime]:
    start = datetime.combine(date.fromisoformat(key), time())
    return start, shifted(start, timedelta(days=1))


@per_snapshot
def _reports_of(data: Source, hospital: Hospital) -> list[ReportMetadata]:
    iri, known, found = NamedNode(data.iris.hospital(hospital.id)), versions(), []
    for kind, query in ((DAILY, _DAILY), (MEASURE, _MEASURE)):
        for row in values(data, query, h=iri):
            key, measure = intern(last_segment(row["r"])), row.get("measure", CDC_MEASURE)
            start, end = _day(key) if kind is DAILY else (row["start"], row["end"])
            posted, version = row["posted"], known.of_report(hospital, row["r"], row["submission"])
            found.append(ReportMetadata(hospital, kind, key, measure, start, end, posted, version))
    return sorted(found, key=lambda each: each.key)


def matching_reports(given: Parameters) -> list[ReportMetadata]:
    """Return the reports that match every search parameter, by hospital and then oldest first."""
    of_hospital: list[HospitalTest] = []
    of_report = []
    for name, value in given.items(multi=True):
        if test := _report_test(name, value):
            of_report.append(test)
        else:
            of_hospital.append(required(_owner_test(name, value), name, REPORT_PARAMETERS))
        if name == "_id":  # only these hospitals' reports need to be listed
            places = ",".join(id.rpartition(".")[0] for id in alternatives(value))
            of_hospital.append(reference_test("Location", places))
    owners = [h for h in hospitals_by_id().values() if all(test(h) for test in of_hospital)]
    found = [report for hospital in owners for report in _reports_of(hospital)]
    for test in of_report:
        found = list(filter(test, found))
    return found


def _report_test(name: str, value: str) -> Callable[[ReportMetadata], bool] | None:
    if name == "_id":
        ids = set(alternatives(value))
        return lambda report: report.id in ids
    if name == "period":
        fits = span_test(name, value)
        return lambda report: fits(report.start, report.end)
    if name in ("date", "_lastUpdated"):
        is_then = instant_test(name, value)
        return lambda report: is_then(report.posted if name == "date" else report.version.time)
    chained = _chained(name, "measure", "Measure")
    if chained == "":
        urls = set(map(measure_url, alternatives(value)))
    elif chained and (test := measure_test(chained, value)):
        urls = {url for url, measure in measures().items() if test(measure)}
    else:
        return None
    return lambda report: report.measure in urls


def _owner_test(name: str, value: str) -> HospitalTest | None:
    for stem, resource_type in _REFERENCES.items():
        if name in (f"{stem}:identifier", f"{stem}:{resource_type}:identifier"):
            return identifier_test(value)
        if (chained := _chained(name, stem, resource_type)) == "":
            return reference_test(resource_type, value)
        if chained:
            return hospital_test(resource_type, chained, value)
    return None


def _chained(name: str, stem: str, resource_type: str) -> str | None:
    """Return the parameter that a name chains to a reference, or "" for the reference itself."""
    match = re.fullmatch(rf"{stem}(?::{resource_type})?(?:\.(.+))?", name)
    return (match[1] or "") if match else None


def report_resource(known: Versions, hospital: Hospital, nodes: Nodes, iri: str) -> Json:
    """Return a stored report as a MeasureReport resource, with its version."""
    return known.of_stored(hospital, nodes, iri).stamp(stored_resource(hospital, nodes, iri))


def report_resources(iris: Sequence[str]) -> Iterator[Json]:
    """Return those of these reports that are not withdrawn, as MeasureReport resources.

    They are loaded in batches as they are used, which may be after the view has returned.
    """
    data, known, hospitals = source(), versions(), {h.id: h for h in hospitals_by_id().values()}

    def load(batch: Sequence[str]) -> Iterator[Json]:
        nodes = documents(data, batch)
        for iri in filter(nodes.__contains__, batch):
            hospital = hospitals[last_segment(split_report_iri(iri)[0])]
            yield report_resource(known, hospital, nodes, iri)

    starts = range(0, len(iris), _REPORTS_PER_QUERY)
    return (each for start in starts for each in load(iris[start : start + _REPORTS_PER_QUERY]))
