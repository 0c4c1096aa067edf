"""The status board for dispatchers, and the same data as EDXL-HAVE."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from flask import Blueprint, Response, request
from pyoxigraph import NamedNode
from werkzeug.exceptions import BadRequest

from cdc_ld.export.downloads import Download, ensure_download
from cdc_ld.kinds.status import terms
from cdc_ld.kinds.status.concepts import BED_TYPES, TRAFFIC
from cdc_ld.model.dates import utc_now
from cdc_ld.rdf.terms import Nodes, describe
from cdc_ld.web.context import source, state
from cdc_ld.web.data import status_board
from cdc_ld.web.data.figures import directory, last_day
from cdc_ld.web.data.freshness import OLD_AFTER_HOURS
from cdc_ld.web.data.search import search_hospitals
from cdc_ld.web.http.negotiation import negotiate, resource, respond
from cdc_ld.web.http.paging import paged

blueprint = Blueprint("status", __name__)
_HAVE = Download("have.xml", "Latest status, EDXL-HAVE 1.0", "For dispatch systems.", "have")
_CHOICES = {
    "emergency": {concept.code: concept.label for concept in TRAFFIC.concepts},
    "bed": {concept.code: concept.label for concept in BED_TYPES.concepts},
    "service": {
        element.name: element.label
        for element in sorted(terms.SERVICES.elements, key=lambda each: each.label)
        if element.type == "boolean"
    },
    "age": {"recent": f"Under {OLD_AFTER_HOURS} hours"},
}


@resource(blueprint, "/status")
def status(suffix: str | None) -> Response:
    """Return the status board, with the hospitals that match the request's filters."""
    syntax, chosen, now, latest = (
        negotiate(suffix),
        _chosen(),
        utc_now(),
        status_board.latest_iris(),
    )
    # A hospital whose only reports are in the future is listed, but with no status.
    future = {each.hospital: each for each in status_board.future_reports()}
    latest = {hospital: [] for hospital in future} | latest
    everyone = [each for each in directory() if each.hospital in latest]
    found = search_hospitals(everyone, chosen["q"])
    if any(chosen[name] for name in _CHOICES):
        found = [e for e in found if _matches(status_board.row(e, latest[e.hospital]), chosen, now)]
    page = paged(found)
    root, nodes = f"{source().iris.base}/status", Nodes()
    shown = page.items if syntax == "html" else found
    members = [NamedNode(iri) for each in shown for _, iri in latest[each.hospital]]
    describe(nodes, root, {"a": "schema:ItemList", "schema:itemListElement": members})

    def context() -> dict[str, Any]:
        return {
            "page": page,
            "rows": [status_board.row(each, latest[each.hospital]) for each in page.items],
            "future": future,
            "everyone": len(everyone),
            "chosen": chosen,
            "choices": _CHOICES,
            "now": now,
            "old_after": OLD_AFTER_HOURS,
            "modified": source().modified,
        }

    return respond(syntax, nodes, root, "status.html", context, selection=chosen)


def _chosen() -> dict[str, str]:
    """Return the request's filters. Raises a 400 error for an unknown value."""
    chosen = {name: request.args.get(name, "").strip() for name in ("q", *_CHOICES)}
    for name, choices in _CHOICES.items():
        # Ignoring the filter would list hospitals as if they had what was asked for.
        if chosen[name] and chosen[name] not in choices:
            raise BadRequest(f"{name} cannot be {chosen[name]!r}. Use one of {', '.join(choices)}.")
    return chosen


def _matches(row: status_board.BoardRow, chosen: Mapping[str, str], now: datetime) -> bool:
    row = row.recent(now) if chosen["age"] else row
    emergency, bed, service = chosen["emergency"], chosen["bed"], chosen["service"]
    return (
        bool(row.reports)
        and (not emergency or row.values.get("emsTraffic") == TRAFFIC[emergency])
        and (not bed or row.has_free(BED_TYPES[bed], now))
        and (not service or row.covers(service))
    )


@blueprint.get("/have.xml")
def have() -> Response:
    """Return every hospital's latest status as one EDXL-HAVE 1.0 document."""
    # The document also changes when the time of a report comes.
    moment = f"{last_day()}-{len(status_board.future_reports())}"
    path = ensure_download(_HAVE, source(), state().temporary_folder(source()) / moment)
    return Response(path.read_bytes(), mimetype=_HAVE.media_type)
