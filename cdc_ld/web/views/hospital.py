"""One hospital's page."""

import io
import json
from dataclasses import dataclass
from typing import Any

from flask import Blueprint, Response, current_app
from jinja2 import Template
from pyoxigraph import NamedNode

from cdc_ld.export.selection import Selection
from cdc_ld.export.tables import write_csv
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY, KINDS, KINDS_BY_SEGMENT, LINKS, TABLES, split_report_iri
from cdc_ld.kinds.vocabulary import CONTEXT
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.iris import document_of, last_segment
from cdc_ld.model.reports import Report
from cdc_ld.model.vocabulary import SCHEMA
from cdc_ld.rdf.hospitals import stored_hospital, web_address
from cdc_ld.rdf.jsonld import document
from cdc_ld.rdf.terms import Nodes, one
from cdc_ld.store.documents import documents, report_iris
from cdc_ld.store.latest import ReportOrder, report_order
from cdc_ld.web.context import source
from cdc_ld.web.data.figures import hospital_values
from cdc_ld.web.data.indicators import (
    ALL_SERIES,
    INDICATORS,
    Indicator,
    IndicatorValues,
    ReportSeries,
)
from cdc_ld.web.http.negotiation import negotiate, resource, respond
from cdc_ld.web.http.paging import paged
from cdc_ld.web.http.resolve import resolve_hospital
from cdc_ld.web.render.charts import Chart, ChartLine, line_chart

blueprint = Blueprint("hospital", __name__)
_ROWS = 30
_TABLE_SEGMENTS = ", ".join(kind.segment for kind in TABLES)


@dataclass(frozen=True, slots=True)
class Timeline:
    """A hospital's reports of one kind, with their charts."""

    series: ReportSeries
    reports: list[IndicatorValues]
    """The counts in each report, newest first."""
    indicators: list[Indicator]
    """The indicators that any of the reports has."""
    charts: list[Chart]

    def last_with(self, indicator: Indicator) -> IndicatorValues | None:
        """Return the latest report that has a count in use for this indicator, if any does."""
        return next((each for each in self.reports if indicator.used in each.counts), None)

    @property
    def flagged(self) -> int:
        """Return how many of the reports have a quality flag."""
        return sum(bool(each.broken) for each in self.reports)

    @property
    def derived(self) -> int:
        """Return how many of the reports are derived."""
        return sum(bool(each.derived_from) for each in self.reports)


@resource(blueprint, "/hospitals/<name:id>", "csv")
def hospital(id: str, suffix: str | None) -> Response:
    """Return a hospital's page, its triples with its latest reports, or its reports as CSV."""
    iri, syntax = resolve_hospital(id), negotiate(suffix, "csv")
    if syntax == "csv":
        kinds = (kind for kind in TABLES if report_iris(source(), iri, kind))
        return _csv(iri, next(kinds, DAILY))
    nodes = documents(source(), [iri])
    orders = _report_orders(iri, nodes)
    nodes |= documents(source(), filter(None, (order.latest for order in orders.values())))
    return respond(syntax, nodes, iri, "hospital.html", lambda: _variables(nodes, iri, orders))


def _report_orders(iri: str, nodes: Nodes) -> dict[Kind[Report], ReportOrder]:
    """Return the order of the hospital's reports of each kind that it has."""
    linked = {split_report_iri(t.value)[1] for link in LINKS for t in nodes[iri].get(link, ())}
    kinds = (kind for kind in KINDS.values() if kind in linked)
    return {kind: report_order(source(), iri, kind) for kind in kinds}


@blueprint.get(f"/hospitals/<name:id>/<any({_TABLE_SEGMENTS}):segment>.csv")
def reports_csv(id: str, segment: str) -> Response:
    """Return a hospital's reports of one kind as CSV."""
    return _csv(resolve_hospital(id), KINDS_BY_SEGMENT[segment])


def _csv(iri: str, kind: Kind[Report]) -> Response:
    stream = io.BytesIO()
    write_csv(kind, Selection(source(), iri), stream)
    response = Response(stream.getvalue(), mimetype="text/csv")
    name = f"{last_segment(iri)}-{kind.segment}.csv"
    response.headers.set("Content-Disposition", "attachment", filename=name)
    return response


def _variables(nodes: Nodes, iri: str, orders: dict[Kind[Report], ReportOrder]) -> dict[str, Any]:
    newest = {kind: order.latest for kind, order in orders.items() if order.latest}
    found: Hospital = stored_hospital(nodes, iri)
    timelines = [
        _timeline(iri, each, orders[each.kind]) for each in ALL_SERIES if each.kind in newest
    ]
    timelines.sort(key=lambda timeline: timeline.reports[0].day, reverse=True)
    rows = [report for timeline in timelines for report in timeline.reports]
    rows.sort(key=lambda report: report.day, reverse=True)
    return {
        "hospital": found,
        "iri": iri,
        "website": web_address(found.website),
        "timelines": timelines,
        "newest": {
            t.series: t.series.kind.from_triples(nodes, t.reports[0].iri) for t in timelines
        },
        "columns": [
            m for m in INDICATORS if any(m in timeline.indicators for timeline in timelines)
        ],
        "others": [
            (
                kind,
                report,
                kind.from_triples(nodes, report),
                one(nodes[report], SCHEMA.datePosted),
                _summary_template(kind),
            )
            for kind, report in newest.items()
            if not (kind.table and kind.table.series)
        ],
        "future": {kind: order.future for kind, order in orders.items() if order.future},
        "page": paged(rows, _ROWS),
        "snippet": _snippet(nodes, iri, newest.get(DAILY)),
    }


def _summary_template(kind: Kind[Report]) -> Template:
    return current_app.jinja_env.select_template(
        [f"{kind.name}/summary.html", "reports/summary.html"]
    )


def _timeline(iri: str, series: ReportSeries, order: ReportOrder) -> Timeline:
    own = hospital_values(source(), iri, series)[: len(order.past)]
    given = {name for report in own for name in (*report.counts, *report.suppressed)}
    indicators = [
        indicator for indicator in INDICATORS if given & {indicator.used, indicator.capacity}
    ]

    def line(name: str, label: str, style: str) -> ChartLine:
        return ChartLine(label, style, {report.day: report.counts.get(name) for report in own})

    def flagged(indicator: Indicator) -> ChartLine:
        heights = {
            report.day: report.counts.get(
                indicator.used, report.counts.get(indicator.capacity or "")
            )
            for report in own
            if report.broken and report.flags(indicator)
        }
        return ChartLine("Flagged", "flagged", heights, is_joined=False)

    def carried(name: str) -> ChartLine:
        heights = {each.day: each.counts.get(name) for each in own if name in each.carried}
        return ChartLine("Carried forward", "carried", heights, is_joined=False)

    days, derived = [each.day for each in own], [each.day for each in own if each.derived_from]
    charts = []
    for indicator in indicators:
        lines = [line(indicator.used, "In use" if indicator.capacity else "Patients", "first")]
        if indicator.capacity:
            lines.insert(0, line(indicator.capacity, "Capacity", "capacity"))
            lines.append(carried(indicator.capacity))
        lines.append(flagged(indicator))
        charts.append(line_chart(indicator.label, lines, days, series.step, derived=derived))
    return Timeline(series, own[::-1], indicators, [chart for chart in charts if chart])


def _snippet(nodes: Nodes, iri: str, record: str | None) -> str:
    """Return the hospital and its latest record as a script element for its own website."""
    part = {key: dict(node) for key, node in nodes.items() if document_of(key) in (iri, record)}
    for link in LINKS:
        part[iri].pop(link, None)
    if record:
        part[iri][DAILY.link] = [NamedNode(record)]
    text = json.dumps(document(part, iri, CONTEXT), indent=2, ensure_ascii=False).replace(
        "<", "\\u003c"
    )
    return f'<script type="application/ld+json">\n{text}\n</script>'
