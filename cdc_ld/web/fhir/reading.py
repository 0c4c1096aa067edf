"""FHIR's read and search interactions, for MeasureReport, Location and Organization."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from typing import TypeVar
from urllib.parse import urlencode

from flask import Blueprint, Response
from werkzeug.exceptions import BadRequest, Gone, NotFound

from cdc_ld.export.saner import stored_resource
from cdc_ld.formats.fhir.ids import place_id, split_report_id
from cdc_ld.formats.fhir.writer import Json, entry, location, organization
from cdc_ld.kinds.measure import MEASURE
from cdc_ld.kinds.registry import DAILY
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.problems import quoted
from cdc_ld.rdf.terms import Nodes
from cdc_ld.web.context import source
from cdc_ld.web.fhir.exchange import Parameters, fhir_response, parameters, service_url
from cdc_ld.web.fhir.search import (
    REFERENCES,
    ReportMetadata,
    hospitals_by_id,
    matching_hospitals,
    matching_reports,
    resources,
)
from cdc_ld.web.http.resolve import current_report

blueprint = Blueprint("reading", __name__)

T = TypeVar("T")
PAGE, MAX_PAGE_SIZE = 50, 1000
INCLUDES = {f"MeasureReport:{name}": its_type for name, its_type in REFERENCES.items()}

_WRITERS = {"Location": location, "Organization": organization}
_TYPES = f"<any({', '.join(_WRITERS)}):resource_type>"
# These parameters control the response, and are not filters. `_elements` can be ignored, because
# FHIR lets a server return more elements than were asked for.
_CONTROLS = ("_count", "_after", "_summary", "_total", "_totalMethod", "_elements")


def _utc(moment: datetime) -> str:
    return f"{moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC):%Y%m%dT%H%M%S}"


_ORDERS: dict[str, Callable[[ReportMetadata], str]] = {
    "_id": lambda report: report.id,
    "period": lambda report: f"{_utc(report.start)}.{report.id}",
    "date": lambda report: f"{_utc(report.posted)}.{report.id}",
}


def hospital_at(id: str) -> Hospital:
    """Return the hospital that has this FHIR id, or raise NotFound."""
    if id not in hospitals_by_id():
        raise NotFound(f"This site has no hospital with the id {quoted(id)}.")
    return hospitals_by_id()[id]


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


@blueprint.get(f"/{_TYPES}/<id>")
def read_hospital(resource_type: str, id: str) -> Response:
    """Return one Location or Organization."""
    return fhir_response(_WRITERS[resource_type](hospital_at(id)))


@blueprint.get("/MeasureReport/<id>")
def read_report(id: str) -> Response:
    """Return one MeasureReport."""
    return fhir_response(stored_resource(*report_at(id)))


@blueprint.get(f"/{_TYPES}")
@blueprint.route(f"/{_TYPES}/_search", methods=["GET", "POST"])
def search_hospitals(resource_type: str) -> Response:
    """Return a searchset Bundle with one page of the matching Locations or Organizations."""
    given = parameters()
    found = matching_hospitals(_without(given, _CONTROLS))
    page, after = _page(found, given, lambda hospital: place_id(hospital.id))
    matches = map(_WRITERS[resource_type], page)
    return fhir_response(_searchset(resource_type, given, len(found), after, matches))


@blueprint.get("/MeasureReport")
@blueprint.route("/MeasureReport/_search", methods=["GET", "POST"])
def search_reports() -> Response:
    """Return a searchset Bundle with one page of the matching MeasureReports."""
    given = parameters()
    order = given.get("_sort", "_id")
    if order.removeprefix("-") not in _ORDERS:
        raise BadRequest(f"_sort must be one of {', '.join(_ORDERS)}, with or without a minus.")
    includes = dict.fromkeys(":".join(text.split(":")[:2]) for text in given.getlist("_include"))
    if includes.keys() - INCLUDES:
        raise BadRequest(f"_include must be {' or '.join(INCLUDES)}.")
    found = matching_reports(_without(given, (*_CONTROLS, "_sort", "_include")))
    page, after = _page(found, given, _ORDERS[order.removeprefix("-")], order.startswith("-"))
    owners = dict.fromkeys(report.hospital for report in page)
    included = [_WRITERS[INCLUDES[name]](hospital) for name in includes for hospital in owners]
    return fhir_response(
        _searchset("MeasureReport", given, len(found), after, resources(page), included)
    )


def _without(given: Parameters, names: Sequence[str]) -> Parameters:
    return type(given)([pair for pair in given.items(multi=True) if pair[0] not in names])


def _page(
    found: list[T], given: Parameters, key: Callable[[T], str], is_descending: bool = False
) -> tuple[list[T], str | None]:
    """Return a page of results, and the `_after` value for the next page if there is one.

    That value is a sort key and not an offset, so an import between two requests does not make the
    client skip a result or get one twice.
    """
    text = "0" if given.get("_summary") == "count" else given.get("_count", str(PAGE))
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise BadRequest(
            f"_count is {quoted(text)}, and must be a number from 0 to {MAX_PAGE_SIZE}."
        )
    size, after = min(int(text), MAX_PAGE_SIZE), given.get("_after")
    if not size:
        return [], None
    keyed = ((key(each), index) for index, each in enumerate(found))
    rest = (p for p in keyed if not after or (p[0] < after if is_descending else p[0] > after))
    first = (heapq.nlargest if is_descending else heapq.nsmallest)(size + 1, rest)
    return [found[index] for _, index in first[:size]], first[-2][0] if first[size:] else None


def _searchset(
    resource_type: str,
    given: Parameters,
    total: int,
    after: str | None,
    matches: Iterable[Json],
    included: Iterable[Json] = (),
) -> Json:
    base, asked = service_url(), list(_without(given, ["_after"]).items(multi=True))
    queries = {"self": list(given.items(multi=True)), "first": asked}
    if after:
        queries["next"] = [*asked, ("_after", after)]
    entries = [
        entry(resource, base) | {"search": {"mode": mode}}
        for mode, own in (("match", matches), ("include", included))
        for resource in own
    ]
    return {
        "resourceType": "Bundle",
        "type": "searchset",
        "total": total,
        "link": [
            {"relation": name, "url": f"{base}/{resource_type}?{urlencode(query)}".rstrip("?")}
            for name, query in queries.items()
        ],
        **({"entry": entries} if entries else {}),
    }
