"""The list of a hospital's reports, and each report's page with its history."""

from dataclasses import dataclass
from typing import Any

from flask import Blueprint, Response, render_template
from pyoxigraph import NamedNode
from werkzeug.exceptions import Gone

from cdc_ld.kinds.differences import Difference, differences
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import KINDS_BY_SEGMENT
from cdc_ld.model.reports import Report
from cdc_ld.model.vocabulary import CAP, PROV, SCHEMA
from cdc_ld.publish.same_day import is_earlier, stored_time
from cdc_ld.rdf.submissions import Submission
from cdc_ld.rdf.terms import Nodes, add, describe, one
from cdc_ld.store.documents import hospitals, source_files, submissions
from cdc_ld.store.history import earlier_versions
from cdc_ld.store.latest import report_order
from cdc_ld.web.context import source
from cdc_ld.web.data.flags import flag_names
from cdc_ld.web.data.marks import marks_of
from cdc_ld.web.http.negotiation import negotiate, resource, respond
from cdc_ld.web.http.paging import paged
from cdc_ld.web.http.resolve import REPORT_RULE, current_report, resolve_hospital
from cdc_ld.web.render import filters

blueprint = Blueprint("reports", __name__)


@dataclass(frozen=True, slots=True)
class HistoryEvent:
    """One step in a report's history: the submission, what it did, and the values it changed."""

    submission: Submission
    what: str
    differences: list[Difference]
    flags: frozenset[str] = frozenset()
    """The flags of the version that the submission published."""
    lifted: frozenset[str] = frozenset()
    """The flags that only the version before it had."""


@blueprint.get(REPORT_RULE.rpartition("/")[0])
def listing(id: str, segment: str) -> Response:
    """Return a page of a hospital's reports of one kind, newest first."""
    hospital_iri, kind = resolve_hospital(id), KINDS_BY_SEGMENT[segment]
    [hospital] = hospitals(source(), [hospital_iri])
    order = report_order(source(), hospital_iri, kind)
    page = paged(order.past + order.future, 100)
    marked = marks_of(source(), page.items)
    variables = {
        "page": page,
        "future": order.future,
        "flagged": {iri: flag_names(node) for iri, node in marked.items()},
        "origins": {iri: one(node, PROV.wasDerivedFrom) for iri, node in marked.items()},
    }
    return Response(render_template("reports/list.html", hospital=hospital, kind=kind, **variables))


@resource(blueprint, REPORT_RULE)
def report(id: str, segment: str, key: str, suffix: str | None) -> Response:
    """Return one report, or a 410 error that says when it was withdrawn."""
    hospital_iri, kind = resolve_hospital(id), KINDS_BY_SEGMENT[segment]
    iri, own = kind.iri(hospital_iri, key), current_report(hospital_iri, kind, key)
    [hospital] = hospitals(source(), [hospital_iri])
    if not own:
        ended = earlier_versions(source(), iri)[0].ended_by
        raise Gone(
            f"The {kind.label} of {hospital.title} for {key} was withdrawn on "
            f"{filters.day(ended.time)}, by {ended.by}, in submission {ended.number}."
            + (f" That reverted submission {ended.reverts}." if ended.reverts else "")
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
        lambda: {"hospital": hospital, **_variables(own, hospital_iri, kind, iri)},
    )


def _variables(nodes: Nodes, hospital_iri: str, kind: Kind[Report], iri: str) -> dict[str, Any]:
    order = report_order(source(), hospital_iri, kind)
    siblings = (order.future if iri in order.future else order.past)[::-1]
    index = siblings.index(iri)
    history = _history(nodes, iri)
    return {
        "kind": kind,
        "iri": iri,
        "hospital_iri": hospital_iri,
        "report": kind.from_triples(nodes, iri),
        "posted": one(nodes[iri], SCHEMA.datePosted),
        "submission": history[0].submission,
        "filled_in": _filled_in(nodes, iri),
        "files": source_files(source(), nodes[iri]),
        "history": history,
        "is_future": iri in order.future,
        "previous": siblings[index - 1] if index else None,
        "next": siblings[index + 1] if index + 1 < len(siblings) else None,
    }


def _filled_in(nodes: Nodes, iri: str) -> dict[str, list[str]]:
    """Return the names of the figures that other reports gave a derived record, by their IRIs."""
    names: dict[str, list[str]] = {}
    for part in nodes[iri].get(CAP.earlierFigure, ()):
        if origin := one(nodes[part.value], PROV.wasDerivedFrom):
            names.setdefault(origin, []).append(part.value.partition("#")[2])
    return names


def _history(nodes: Nodes, iri: str) -> list[HistoryEvent]:
    """Return the events in a report's history, newest first."""

    def origin(version: Nodes) -> Submission:
        return submissions(source(), [one(version[iri], CAP.submission)])[0]

    events = []
    for earlier in earlier_versions(source(), iri):
        came_by, flags = origin(nodes), flag_names(nodes[iri])
        changes = differences(_unflagged(earlier.nodes, iri), _unflagged(nodes, iri))
        lifted = flag_names(earlier.nodes[iri]) - flags
        if came_by.number == earlier.ended_by.number:
            what = _how_replaced(earlier.nodes, nodes, iri, came_by)
            events.append(HistoryEvent(came_by, what, changes, flags, lifted))
        else:
            events.append(HistoryEvent(came_by, "Published again", changes, flags, lifted))
            events.append(HistoryEvent(earlier.ended_by, "Withdrawn", []))
        nodes = earlier.nodes
    return [*events, HistoryEvent(origin(nodes), "First published", [], flag_names(nodes[iri]))]


def _how_replaced(before: Nodes, after: Nodes, iri: str, by: Submission) -> str:
    if by.reverts:
        return f"Put back as it was before submission {by.reverts}"
    # A link keeps the files of the report that it moves, so only an import can be a merge.
    files = source_files(source(), after[iri]) if by.action == "import" else []
    if any(file.submission < by.number for file in files):
        return "Merged with the earlier figures"
    is_later = is_earlier(stored_time(before, iri), stored_time(after, iri))
    return "Replaced by a later report" if is_later else "Corrected"


def _unflagged(nodes: Nodes, iri: str) -> Nodes:
    return nodes | {iri: {p: terms for p, terms in nodes[iri].items() if p != CAP.qualityFlag}}
