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
class Listed:
    """All that a search needs to know of a report."""

    hospital: Hospital
    kind: Kind[Report]
    key: str
    measure: str
    start: datetime
    end: datetime
    posted: datetime

    @property
    def id(self) -> str:
        return report_id(self.hospital.id, self.key)

    @property
    def iri(self) -> str:
        return self.kind.iri(source().iris.hospital(self.hospital.id), self.key)


@per_snapshot
def directory(data: Source) -> dict[str, Hospital]:
    """By the ids of their Locations, in order."""
    return dict(sorted(((place_id(h.id), h) for h in hospitals(data)), key=lambda pair: pair[0]))


@lru_cache(maxsize=8192)
def _day(key: str) -> tuple[datetime, datetime]:
    start = datetime.combine(date.fromisoformat(key), time())
    return start, start + timedelta(days=1)


@per_snapshot
def _listing(data: Source, hospital: Hospital) -> list[Listed]:
    iri, listed = NamedNode(data.iris.hospital(hospital.id)), []
    for row in values(data, _DAILY, h=iri):
        key = intern(last_segment(row["r"]))
        listed.append(Listed(hospital, DAILY, key, CDC_MEASURE, *_day(key), row["posted"]))
    for row in values(data, _MEASURE, h=iri):
        facts = (row[name] for name in ("measure", "start", "end", "posted"))
        listed.append(Listed(hospital, MEASURE, last_segment(row["r"]), *facts))
    return sorted(listed, key=lambda each: each.key)


def measure_url(text: str) -> str:
    """Of a measure named by its id or its canonical URL, with or without a version."""
    url = text.partition("|")[0]
    short = url.removeprefix("Measure/")
    return next((known for known in MEASURES if last_segment(known) == short), url)


def matching_hospitals(given: Parameters) -> list[Hospital]:
    tests = [_required(hospital_test(n, v), n, HOSPITAL_PARAMETERS) for n, v in given.items(True)]
    return [h for h in directory().values() if all(test(h) for test in tests)]


def matching_reports(given: Parameters) -> list[Listed]:
    """Hospital by hospital, oldest first."""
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
    owners = [h for h in directory().values() if all(test(h) for test in of_hospital)]
    found = [listed for hospital in owners for listed in _listing(hospital)]
    for test in of_report:
        found = list(filter(test, found))
    return found


def _report_test(name: str, value: str) -> Callable[[Listed], bool]:
    if name == "_id":
        ids = set(alternatives(value))
        return lambda listed: listed.id in ids
    if name == "measure":
        urls = set(map(measure_url, alternatives(value)))
        return lambda listed: listed.measure in urls
    fits = span_test(name, value)
    if name == "period":
        return lambda listed: fits(listed.start, listed.end)
    return lambda listed: fits(listed.posted, listed.posted + _INSTANT)


def _owner_test(name: str, value: str) -> HospitalTest | None:
    for stem, resource_type in REFERENCES.items():
        if name in (stem, f"{stem}:{resource_type}"):
            return reference_test(resource_type, value)
    chain = _CHAIN.fullmatch(name)
    return hospital_test(chain[1] or chain[2], value) if chain else None


def _required(test: HospitalTest | None, name: str, known: Iterable[str]) -> HospitalTest:
    # A filter that was passed over would give an answer to another question.
    if test is None:
        raise BadRequest(
            f"{quoted(name)} is no search parameter here. Search by {', '.join(known)}."
        )
    return test


def resources(found: list[Listed]) -> Iterator[Json]:
    nodes = documents(source(), [listed.iri for listed in found])
    return (stored_resource(listed.hospital, nodes, listed.iri) for listed in found)
