"""The public record of submissions: a page for each, a list, and an Atom feed."""

from flask import Blueprint, Response, render_template, request
from pyoxigraph import NamedNode
from werkzeug.exceptions import NotFound

from cdc_ld.rdf.submissions import Submission, stored_submission, submission_number
from cdc_ld.store.documents import documents, submissions
from cdc_ld.store.history import changed_by
from cdc_ld.store.source import values
from cdc_ld.web.context import source, state
from cdc_ld.web.http.negotiation import negotiate, resource, respond
from cdc_ld.web.http.paging import paged

blueprint = Blueprint("submissions", __name__)

FEED_ENTRIES = 50
_MAX_LISTED = 50
_REVERTED_BY = "SELECT ?by { ?by cap:reverts $iri }"
_ERASED_BY = "SELECT ?by { $iri cap:erasedBy ?by }"


def _existing(number: int) -> str:
    if not 1 <= number <= source().number:
        raise NotFound(f"There is no submission {number}.")
    return source().iris.submission(number)


def numbered(numbers: list[int]) -> list[Submission]:
    """Return these submissions. Raises a 404 error if one does not exist."""
    return submissions(source(), [_existing(number) for number in numbers])


@resource(blueprint, "/submissions/<int:number>")
def submission(number: int, suffix: str | None) -> Response:
    """Return one submission. Its page lists what it changed, if that is not much."""
    iri = _existing(number)
    nodes = documents(source(), [iri])
    found = stored_submission(nodes, iri)
    is_small = sum(found.counts.values()) + len(found.changed_hospitals) <= _MAX_LISTED
    return respond(
        negotiate(suffix),
        nodes,
        iri,
        "submission.html",
        lambda: {
            "submission": found,
            "latest": source().number,
            "changed": changed_by(source(), number) if is_small else None,
            "reverted_by": _numbers(_REVERTED_BY, iri),
            "erased_by": _numbers(_ERASED_BY, iri),
            "has_sender": _has_token(found.by),
        },
    )


def _numbers(query: str, iri: str) -> list[int]:
    rows = values(source(), query, iri=NamedNode(iri))
    return sorted(submission_number(row["by"]) for row in rows)


def _has_token(name: str) -> bool:
    """Return whether someone could revert, on this server, what was submitted under this name."""
    site = state()
    is_writable = not (site.is_static or site.remote)
    return is_writable and any(token.name == name for token in site.tokens.active().values())


@blueprint.get("/submissions/<int:number>/changed.txt")
def changed(number: int) -> Response:
    """Return the IRIs of everything that a submission changed, one on each line."""
    _existing(number)
    lines = "".join(f"{iri}\r\n" for iri in changed_by(source(), number))
    return Response(lines, mimetype="text/uri-list")


@blueprint.get("/submissions")
def listing() -> Response:
    """Return a page of the submissions, newest first."""
    page = paged(range(source().number, 0, -1))
    html = render_template("submissions.html", page=page, submissions=numbered(list(page.items)))
    return Response(html)


@blueprint.get("/changes")
def changes() -> Response:
    """Return the Atom feed of submissions.

    It is paged by submission number, so that a page keeps its entries while new ones arrive.
    """
    data = source()
    before = request.args.get("before", type=int) if "before" in request.args else data.number + 1
    if before is None or not 1 <= before <= data.number + 1:
        raise NotFound(f"`before` must be a number from 1 to {data.number + 1}.")
    numbers = list(range(before - 1, 0, -1)[:FEED_ENTRIES])
    feed = render_template(
        "changes.xml",
        base=data.iris.base,
        updated=data.modified,
        before=before if "before" in request.args else None,
        older=numbers[-1] if numbers and numbers[-1] > 1 else None,
        submissions=numbered(numbers),
    )
    return Response(feed, mimetype="application/atom+xml")
