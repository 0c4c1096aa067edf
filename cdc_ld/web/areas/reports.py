"""One report's page."""

from bisect import bisect_left
from typing import Any

from flask import Blueprint, Response
from pyoxigraph import NamedNode
from werkzeug.exceptions import NotFound

from cdc_ld.model.vocabulary import CAP, SCHEMA
from cdc_ld.rdf.kinds import KINDS_BY_SEGMENT, Kind
from cdc_ld.rdf.terms import Nodes, add, describe, one
from cdc_ld.store.documents import documents, hospitals, report_iris, submissions
from cdc_ld.web.areas.hospital import own_iri
from cdc_ld.web.negotiation import negotiate, resource, respond
from cdc_ld.web.state import source

blueprint = Blueprint("reports", __name__)


@resource(
    blueprint, f"/hospitals/<name:id>/<any({', '.join(KINDS_BY_SEGMENT)}):segment>/<name:key>"
)
def report(id: str, segment: str, key: str, suffix: str | None) -> Response:
    hospital_iri, kind = own_iri(id), KINDS_BY_SEGMENT[segment]
    iri = kind.iri(hospital_iri, key)
    nodes = documents(source(), [iri]) if key.replace("-", "").isalnum() and key.isascii() else {}
    [hospital] = hospitals(source(), [hospital_iri])
    if not nodes:
        raise NotFound(f"{hospital.title} has no {kind.label} for {key}.")
    describe(nodes, hospital_iri, {"a": "schema:Hospital", "schema:name": hospital.name})
    add(nodes, hospital_iri, kind.link, NamedNode(iri))
    return respond(
        negotiate(suffix),
        nodes,
        iri,
        f"reports/{kind.name}.html",
        lambda: {"hospital": hospital, **_context(nodes, hospital_iri, kind, iri)},
    )


def _context(nodes: Nodes, hospital_iri: str, kind: Kind, iri: str) -> dict[str, Any]:
    siblings = report_iris(source(), hospital_iri, kind)
    index = bisect_left(siblings, iri)
    [submission] = submissions(source(), [one(nodes[iri], CAP.submission)])
    return {
        "kind": kind,
        "iri": iri,
        "hospital_iri": hospital_iri,
        "report": kind.stored(nodes, iri),
        "posted": one(nodes[iri], SCHEMA.datePosted),
        "submission": submission,
        "previous": siblings[index - 1] if index else None,
        "next": siblings[index + 1] if index + 1 < len(siblings) else None,
    }
