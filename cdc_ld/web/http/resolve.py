"""Resolves the ids in a request's path to a hospital or a report, or to the right HTTP error."""

from flask import request
from werkzeug.exceptions import Gone, NotFound

from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import KINDS_BY_SEGMENT
from cdc_ld.model.iris import last_segment
from cdc_ld.model.reports import Report
from cdc_ld.publish.withdraw import REPORT_KEY
from cdc_ld.rdf.terms import Nodes
from cdc_ld.store.documents import documents, find_hospital, hospitals
from cdc_ld.store.history import earlier_versions, is_archived_hospital
from cdc_ld.web.context import source

REPORT_RULE = f"/hospitals/<name:id>/<any({', '.join(KINDS_BY_SEGMENT)}):segment>/<name:key>"
"""The URL rule of a report of any kind."""


class Moved(Exception):
    """The path names a hospital by an alias. The argument is the path with its main id."""


def resolve_hospital(hospital_id: str) -> str:
    """Return a hospital's IRI. Raises Moved, which redirects the client, if the id is an alias."""
    iri = find_hospital(source(), hospital_id)
    if iri is None:
        if is_archived_hospital(source(), hospital_id):
            raise Gone(f"{hospital_id} is no longer the id of a hospital on this site.")
        raise NotFound(f"This site has no hospital with the id {hospital_id}.")
    if last_segment(iri) != hospital_id:
        rest = request.path.removeprefix(f"/hospitals/{hospital_id}")
        raise Moved(f"/hospitals/{last_segment(iri)}{rest}")
    return iri


def current_report(hospital_iri: str, kind: Kind[Report], key: str) -> Nodes:
    """Return a report's triples, which are empty if it was withdrawn.

    Raises a 404 error if the report was never published.
    """
    iri = kind.iri(hospital_iri, key)
    if REPORT_KEY.fullmatch(key):
        nodes = documents(source(), [iri])
        if nodes or earlier_versions(source(), iri):
            return nodes
    [hospital] = hospitals(source(), [hospital_iri])
    raise NotFound(f"{hospital.title} has no {kind.label} for {key}.")
