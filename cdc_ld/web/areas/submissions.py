"""The public record of each submission."""

from flask import Blueprint, Response
from werkzeug.exceptions import NotFound

from cdc_ld.rdf.submissions import stored_submission
from cdc_ld.store.documents import documents
from cdc_ld.web.negotiation import negotiate, resource, respond
from cdc_ld.web.state import source

blueprint = Blueprint("submissions", __name__)


@resource(blueprint, "/submissions/<int:number>")
def submission(number: int, suffix: str | None) -> Response:
    iri = source().addresses.submission(number)
    nodes = documents(source(), [iri])
    if not nodes:
        raise NotFound(f"There is no submission {number}.")
    return respond(
        negotiate(suffix),
        nodes,
        iri,
        "submission.html",
        lambda: {"submission": stored_submission(nodes, iri), "latest": source().number},
    )
