"""FHIR's read and search interactions, for MeasureReport, Measure, Location and Organization."""

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from typing import Any

from flask import Blueprint, Response, request
from werkzeug.exceptions import Gone, NotFound

from cdc_ld.formats.fhir.ids import place_id, split_report_id
from cdc_ld.formats.fhir.writer import Json
from cdc_ld.kinds.measure import MEASURE
from cdc_ld.kinds.registry import DAILY
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.problems import quoted
from cdc_ld.rdf.terms import Nodes
from cdc_ld.web.context import source
from cdc_ld.web.fhir.criteria import matching
from cdc_ld.web.fhir.exchange import add_version_headers, fhir_response
from cdc_ld.web.fhir.hospital_search import (
    HOSPITAL_PARAMETERS,
    hospital_resource,
    hospital_test,
    hospitals_by_id,
)
from cdc_ld.web.fhir.measure_search import MEASURE_PARAMETERS, measure_at, measure_test, measures
from cdc_ld.web.fhir.report_search import (
    REPORT_PARAMETERS,
    ReportMetadata,
    matching_reports,
    report_resource,
    report_resources,
)
from cdc_ld.web.fhir.searchset import Searchable, search
from cdc_ld.web.fhir.versions import versions
from cdc_ld.web.http.resolve import current_report

blueprint = Blueprint("reading", __name__)

_REPORTS = Searchable[ReportMetadata](
    "MeasureReport",
    REPORT_PARAMETERS,
    matching_reports,
    lambda page: report_resources([report.iri for report in page]),
    orders={
        "_id": lambda report: report.id,
        "_lastUpdated": lambda report: report.version.order,
        "period": lambda report: report.start,
        "date": lambda report: report.posted,
    },
    includes={
        "MeasureReport:subject": lambda report: hospital_resource("Location", report.hospital),
        "MeasureReport:reporter": lambda report: hospital_resource("Organization", report.hospital),
        "MeasureReport:measure": lambda report: measures()[report.measure],
    },
)
_MEASURES = Searchable[Json](
    "Measure",
    MEASURE_PARAMETERS,
    lambda given: matching(measures().values(), given, measure_test, MEASURE_PARAMETERS),
    list,
    orders={
        "_id": lambda measure: measure["id"],
        "_lastUpdated": lambda measure: measure["meta"]["lastUpdated"],
    },
    includes={},
)


def _hospitals(name: str, includes: Mapping[str, Callable[[Hospital], Json]]) -> Searchable[Any]:
    test, known = partial(hospital_test, name), HOSPITAL_PARAMETERS[name]
    return Searchable[Hospital](
        name,
        known,
        lambda given: matching(hospitals_by_id().values(), given, test, known),
        lambda page: [hospital_resource(name, hospital) for hospital in page],
        orders={
            "_id": lambda hospital: place_id(hospital.id),
            "_lastUpdated": lambda hospital: versions().of_hospital(hospital).order,
        },
        includes=includes,
    )


SEARCHABLE: dict[str, Searchable[Any]] = {
    kind.name: kind
    for kind in (
        _REPORTS,
        _hospitals(
            "Location", {"Location:organization": partial(hospital_resource, "Organization")}
        ),
        _hospitals("Organization", {}),
        _MEASURES,
    )
}
_TYPES = f"<any({', '.join(SEARCHABLE)}):resource_type>"


def report_at(id: str) -> tuple[Hospital, Nodes, str]:
    """Return the hospital, triples and IRI of the report that has this FHIR id.

    Raise NotFound if there is no such report, or Gone if it has been withdrawn.
    """
    place, key = split_report_id(id)
    if place not in hospitals_by_id():
        raise NotFound(f"This site has no MeasureReport with the id {quoted(id)}.")
    hospital, kind = hospitals_by_id()[place], MEASURE if key.endswith("computable") else DAILY
    hospital_iri = source().iris.hospital(hospital.id)
    if nodes := current_report(hospital_iri, kind, key):
        return hospital, nodes, kind.iri(hospital_iri, key)
    raise Gone(f"MeasureReport/{id} has been withdrawn.")


def _resource_at(resource_type: str, id: str) -> Json:
    if resource_type == "MeasureReport":
        return report_resource(versions(), *report_at(id))
    if resource_type == "Measure":
        return measure_at(id)
    if id not in hospitals_by_id():
        raise NotFound(f"This site has no hospital with the id {quoted(id)}.")
    return hospital_resource(resource_type, hospitals_by_id()[id])


@blueprint.get(f"/{_TYPES}/<id>")
def read(resource_type: str, id: str) -> Response:
    """Return one resource."""
    resource = _resource_at(resource_type, id)
    if datetime.fromisoformat(resource["meta"]["lastUpdated"]) in versions().shared_times:
        # A date cannot say which of that second's versions the client has.
        request.environ.pop("HTTP_IF_MODIFIED_SINCE", None)
    return add_version_headers(fhir_response(resource), resource)


@blueprint.get(f"/{_TYPES}")
@blueprint.route(f"/{_TYPES}/_search", methods=["GET", "POST"])
def search_type(resource_type: str) -> Response:
    """Return a searchset Bundle with one page of the matching resources."""
    return search(SEARCHABLE[resource_type])
