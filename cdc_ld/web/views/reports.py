"""One report's page, with its history."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Any

from flask import Blueprint, Response, render_template
from pyoxigraph import NamedNode
from werkzeug.exceptions import Gone, NotFound

from cdc_ld.kinds.differences import Difference, differences
from cdc_ld.kinds.registry import KINDS_BY_SEGMENT, Kind
from cdc_ld.model.vocabulary import CAP, PROV, SCHEMA
from cdc_ld.publish.withdraw import REPORT_KEY
from cdc_ld.rdf.submissions import Submission
from cdc_ld.rdf.terms import Nodes, add, describe, one
from cdc_ld.store.documents import documents, hospitals, report_iris, submissions
from cdc_ld.store.history import earlier_versions
from cdc_ld.web.http.negotiation import negotiate, resource, respond
from cdc_ld.web.http.paging import paged
from cdc_ld.web.render import filters
from cdc_ld.web.state import source
from cdc_ld.web.views.hospital import own_iri

blueprint = Blueprint("reports", __name__)

REPORT_RULE = f"/hospitals/<name:id>/<any({', '.join(KINDS_BY_SEGMENT)}):segment>/<name:key>"


@dataclass(frozen=True, slots=True)
class Event:
    submission: Submission
    what: str
    differences: list[Difference]


def current_report(hospital_iri: str, kind: Kind, key: str) -> Nodes:
    """Empty if the report was withdrawn. Raises NotFound if there never was one."""
    iri = kind.iri(hospital_iri, key)
    if REPORT_KEY.fullmatch(key):
        nodes = documents(source(), [iri])
        if nodes or earlier_versions(source(), iri):
            return nodes
    [hospital] = hospitals(source(), [hospital_iri])
    raise NotFound(f"{hospital.title} has no {kind.label} for {key}.")


@blueprint.get(REPORT_RULE.rpartition("/")[0])
def listing(id: str, segment: str) -> Response:
    hospital_iri, kind = own_iri(id), KINDS_BY_SEGMENT[segment]
    [hospital] = hospitals(source(), [hospital_iri])
    page = paged(report_iris(source(), hospital_iri, kind)[::-1], 100)
    return Response(render_template("reports/list.html", hospital=hospital, kind=kind, page=page))


@resource(blueprint, REPORT_RULE)
def report(id: str, segment: str, key: str, suffix: str | None) -> Response:
    hospital_iri, kind = own_iri(id), KINDS_BY_SEGMENT[segment]
    iri, own = kind.iri(hospital_iri, key), current_report(hospital_iri, kind, key)
    [hospital] = hospitals(source(), [hospital_iri])
    if not own:
        ended = earlier_versions(source(), iri)[0].ended_by
        raise Gone(
            f"The {kind.label} of {hospital.title} for {key} was withdrawn on "
            f"{filters.day(ended.time)}, by {ended.by}, in submission {ended.number}."
            + (f" The reason given: {ended.reason}" if ended.reason else "")
        )
    nodes = dict(own)
    describe(nodes, hospital_iri, {"a": "schema:Hospital", "schema:name": hospital.name})
    add(nodes, hospital_iri, kind.link, NamedNode(iri))
    return respond(
        negotiate(suffix),
        nodes,
        iri,
        [f"{kind.name}/report.html", "reports/report.html"],
        lambda: {"hospital": hospital, **_context(own, hospital_iri, kind, iri)},
    )


def _context(nodes: Nodes, hospital_iri: str, kind: Kind, iri: str) -> dict[str, Any]:
    siblings = report_iris(source(), hospital_iri, kind)
    index = bisect_left(siblings, iri)
    history = _history(nodes, iri)
    return {
        "kind": kind,
        "iri": iri,
        "hospital_iri": hospital_iri,
        "report": kind.stored(nodes, iri),
        "posted": one(nodes[iri], SCHEMA.datePosted),
        "submission": history[0].submission,
        "derived_from": one(nodes[iri], PROV.wasDerivedFrom),
        "history": history,
        "previous": siblings[index - 1] if index else None,
        "next": siblings[index + 1] if index + 1 < len(siblings) else None,
    }


def _history(nodes: Nodes, iri: str) -> list[Event]:
    """Newest first."""

    def origin(version: Nodes) -> Submission:
        return submissions(source(), [one(version[iri], CAP.submission)])[0]

    events = []
    for earlier in earlier_versions(source(), iri):
        came_by, changes = origin(nodes), differences(earlier.nodes, nodes)
        if came_by.number == earlier.ended_by.number:
            events.append(Event(came_by, "Corrected", changes))
        else:
            events.append(Event(came_by, "Published again", changes))
            events.append(Event(earlier.ended_by, "Withdrawn", []))
        nodes = earlier.nodes
    return [*events, Event(origin(nodes), "First published", [])]
