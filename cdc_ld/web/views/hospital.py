"""One hospital's page."""

import io
import json
from dataclasses import dataclass
from typing import Any

from flask import Blueprint, Response, request
from pyoxigraph import NamedNode
from werkzeug.exceptions import Gone, NotFound

from cdc_ld.export.selection import Selection
from cdc_ld.export.tables import write_csv
from cdc_ld.kinds.registry import DAILY, KINDS_BY_SEGMENT, LINKS, Kind
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.iris import document_of, last_segment
from cdc_ld.rdf.hospitals import stored_hospital, web_address
from cdc_ld.rdf.jsonld import document
from cdc_ld.rdf.terms import Nodes
from cdc_ld.store.documents import documents, find_hospital, report_iris
from cdc_ld.store.history import was_known
from cdc_ld.web.data.figures import readings
from cdc_ld.web.data.indicators import ALL_SERIES, INDICATORS, Indicator, IndicatorValues, Series
from cdc_ld.web.http.negotiation import negotiate, resource, respond
from cdc_ld.web.http.paging import paged
from cdc_ld.web.render.charts import Chart, Line, line_chart
from cdc_ld.web.render.links import moved_to
from cdc_ld.web.state import source

blueprint = Blueprint("hospital", __name__)
_ROWS = 30


@dataclass(frozen=True, slots=True)
class Timeline:
    """A hospital's reports of one kind."""

    series: Series
    readings: list[IndicatorValues]
    """Newest first."""
    indicators: list[Indicator]
    """Those that it has ever reported."""
    charts: list[Chart]

    def last_with(self, indicator: Indicator) -> IndicatorValues | None:
        return next((each for each in self.readings if indicator.used in each.counts), None)


class Moved(Exception):
    """The id is a further one of a hospital, whose pages are under its own."""


def own_iri(hospital_id: str) -> str:
    """The hospital's IRI. Sends the client on if this is not the hospital's own id."""
    iri = find_hospital(source(), hospital_id)
    if iri is None:
        if was_known(source(), hospital_id):
            raise Gone(f"{hospital_id} is no longer the id of a hospital on this site.")
        raise NotFound(f"This site has no hospital with the id {hospital_id}.")
    if last_segment(iri) != hospital_id:
        rest = request.path.removeprefix(f"/hospitals/{hospital_id}")
        raise Moved(f"/hospitals/{last_segment(iri)}{rest}")
    return iri


@blueprint.app_errorhandler(Moved)
def moved(error: Moved) -> Response:
    return moved_to(str(error), 307)  # not for good: an id can be unlinked again


@resource(blueprint, "/hospitals/<name:id>", "csv")
def hospital(id: str, suffix: str | None) -> Response:
    iri, syntax = own_iri(id), negotiate(suffix, "csv")
    if syntax == "csv":
        kinds = (s.kind for s in ALL_SERIES if report_iris(source(), iri, s.kind))
        return _csv(iri, next(kinds, DAILY))
    nodes = documents(source(), [iri])
    reports = [term.value for link in LINKS for term in nodes[iri].get(link, ())]
    newest = {report.rsplit("/", 2)[1]: report for report in sorted(reports)}
    nodes |= documents(source(), newest.values())
    return respond(syntax, nodes, iri, "hospital.html", lambda: _context(nodes, iri, newest))


@blueprint.get("/hospitals/<name:id>/<any(records, weeks):segment>.csv")
def reports_csv(id: str, segment: str) -> Response:
    return _csv(own_iri(id), KINDS_BY_SEGMENT[segment])


def _csv(iri: str, kind: Kind) -> Response:
    stream = io.BytesIO()
    write_csv(kind, Selection(source(), iri), stream)
    response = Response(stream.getvalue(), mimetype="text/csv")
    name = f"{last_segment(iri)}-{kind.segment}.csv"
    response.headers.set("Content-Disposition", "attachment", filename=name)
    return response


def _context(nodes: Nodes, iri: str, newest: dict[str, str]) -> dict[str, Any]:
    found: Hospital = stored_hospital(nodes, iri)
    timelines = [_timeline(iri, series) for series in ALL_SERIES if series.kind.segment in newest]
    timelines.sort(key=lambda timeline: timeline.readings[0].day, reverse=True)
    rows = [reading for timeline in timelines for reading in timeline.readings]
    rows.sort(key=lambda reading: reading.day, reverse=True)
    return {
        "hospital": found,
        "iri": iri,
        "website": web_address(found.website),
        "timelines": timelines,
        "columns": [
            m for m in INDICATORS if any(m in timeline.indicators for timeline in timelines)
        ],
        "others": [
            (kind, report, kind.stored(nodes, report))
            for kind in KINDS_BY_SEGMENT.values()
            if kind.derive and (report := newest.get(kind.segment))
        ],
        "page": paged(rows, _ROWS),
        "snippet": _snippet(nodes, iri, newest.get(DAILY.segment)),
    }


def _timeline(iri: str, series: Series) -> Timeline:
    own = readings(source(), iri, series)
    given = {name for reading in own for name in (*reading.counts, *reading.suppressed)}
    indicators = [
        indicator for indicator in INDICATORS if given & {indicator.used, indicator.capacity}
    ]

    def line(name: str, label: str, style: str) -> Line:
        return Line(label, style, {reading.day: reading.counts.get(name) for reading in own})

    charts = []
    for indicator in indicators:
        lines = [line(indicator.used, "In use" if indicator.capacity else "Patients", "first")]
        if indicator.capacity:
            lines.insert(0, line(indicator.capacity, "Capacity", "capacity"))
        charts.append(line_chart(indicator.label, lines, [each.day for each in own], series.step))
    return Timeline(series, own[::-1], indicators, [chart for chart in charts if chart])


def _snippet(nodes: Nodes, iri: str, record: str | None) -> str:
    """The hospital and its latest record, as a script element for the hospital's own website."""
    part = {key: dict(node) for key, node in nodes.items() if document_of(key) in (iri, record)}
    for link in LINKS:
        part[iri].pop(link, None)
    if record:
        part[iri][DAILY.link] = [NamedNode(record)]
    text = json.dumps(document(part, iri), indent=2, ensure_ascii=False).replace("<", "\\u003c")
    return f'<script type="application/ld+json">\n{text}\n</script>'
