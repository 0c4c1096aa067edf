"""SANER's read-only operations: $aggregate, $search-csv and $read-csv."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby

from flask import Blueprint, Response
from werkzeug.exceptions import BadRequest, NotFound, UnprocessableEntity

from cdc_ld.export.saner import carried_extension, populations
from cdc_ld.formats.fhir.aggregation import OverlapError, aggregate
from cdc_ld.formats.fhir.report_tables import STRATUM, columns_of, parse_map, report_rows
from cdc_ld.formats.fhir.writer import Json, reference, report_about
from cdc_ld.formats.safe_csv import safe_writer
from cdc_ld.formats.table.writer import CARRIED_COLUMN, DERIVED_COLUMN, origin_cells
from cdc_ld.kinds.daily.report import DailyRecord
from cdc_ld.kinds.measure.codes import MEASURES, PHYSICAL_TYPE_SYSTEM
from cdc_ld.kinds.measure.report import MeasureReport, as_measure_report
from cdc_ld.kinds.measure.terms import CAP
from cdc_ld.kinds.registry import split_report_iri
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.latest import dated_at, is_future
from cdc_ld.model.problems import counted
from cdc_ld.model.reports import Report
from cdc_ld.store.documents import documents
from cdc_ld.web.context import source, state
from cdc_ld.web.fhir.exchange import Parameters, fhir_response, parameters, refuse_unknown
from cdc_ld.web.fhir.reading import report_at
from cdc_ld.web.fhir.report_search import ReportMetadata, matching_reports

blueprint = Blueprint("operations", __name__)

MAX_REPORTS = 50_000
_METHODS = ["GET", "POST"]
_AREA = {"system": PHYSICAL_TYPE_SYSTEM, "code": "area"}


def _of_one_measure(given: Parameters) -> list[ReportMetadata]:
    """Return the matching reports, or raise an HTTP error for two measures or too many reports.

    A derived daily record and its source are of different measures, so no result has both.
    """
    found = matching_reports(given)
    if len({report.measure for report in found}) > 1:
        raise BadRequest(
            f"These reports are of two measures. Set measure to {' or '.join(MEASURES)}."
        )
    if len(found) > MAX_REPORTS:
        raise UnprocessableEntity(
            f"{len(found):,} reports match, and the most is {MAX_REPORTS:,}. Narrow the period."
        )
    return found


def _loaded(found: list[ReportMetadata]) -> Iterator[tuple[Hospital, list[Report]]]:
    for hospital, group in groupby(found, lambda report: report.hospital):
        kinds = {report.iri: report.kind for report in group}
        nodes = documents(source(), kinds)
        yield hospital, [kind.from_triples(nodes, iri) for iri, kind in kinds.items()]


@blueprint.route("/MeasureReport/$aggregate", methods=_METHODS)
def aggregate_reports() -> Response:
    """Return the matching reports combined into one MeasureReport."""
    given = parameters()
    named = {role: given.pop(f"result-{role}", None) for role in ("subject", "reporter")}
    if not {"period", "_id"} & given.keys():
        raise BadRequest("Give a period, such as period=ge2020-05-01&period=le2020-05-07.")
    found = [r for r in _of_one_measure(given) if not is_future(dated_at(r.start.date(), r.end))]
    if not found:
        raise NotFound(
            "No report matches, so there is nothing to add up. One that is dated in the "
            "future does not count."
        )
    by_hospital = dict(_loaded(found))
    try:
        total = aggregate(
            {
                hospital.id: list(map(as_measure_report, own))
                for hospital, own in by_hospital.items()
            }
        )
    except OverlapError as error:
        raise UnprocessableEntity(str(error)) from None
    subject, reporter, contained = _subject_and_reporter(list(by_hospital), **named)
    resource = report_about(subject, reporter, total.report, source().modified, [])
    records = {
        (h.id, r.day): r
        for h, own in by_hospital.items()
        for r in own
        if isinstance(r, DailyRecord)
    }
    for group, name, element in populations(total.report, resource):
        element["extension"] = _extensions(name, total.sources[group, name], records)
    resource["evaluatedResource"] = [{"reference": f"MeasureReport/{each.id}"} for each in found]
    return fhir_response(resource | ({"contained": contained} if contained else {}))


def _extensions(
    name: str,
    sources: Mapping[str, Sequence[MeasureReport]],
    records: Mapping[tuple[str, date], DailyRecord],
) -> list[Json]:
    """Return the extensions of a total: its hospitals, the derived ones, and any carried day."""
    keys = ((hospital, report.day) for hospital, own in sources.items() for report in own)
    used = {key: records[key] for key in keys if key in records}
    extensions: list[Json] = [{"url": CAP.hospitalsCounted, "valueInteger": len(sources)}]
    if derived := {hospital for (hospital, _), record in used.items() if record.derived_from}:
        extensions.append({"url": CAP.hospitalsDerived, "valueInteger": len(derived)})
    if carried := [record.carried[name] for record in used.values() if name in record.carried]:
        extensions.append(carried_extension(min(carried)))
    return extensions


def _subject_and_reporter(
    hospitals: list[Hospital], subject: str | None, reporter: str | None
) -> tuple[Json, Json, list[Json]]:
    """Return an aggregate's subject and reporter, and the resources to contain for them."""
    settings, is_one = state().settings, len(hospitals) == 1
    by: Json = {"display": settings.publisher or settings.title}
    if is_one:
        by = reference("Organization", hospitals[0])
    if reporter:
        by = (
            {"reference": reporter} if _is_reference(reporter) else {"identifier": _token(reporter)}
        )
    if is_one and not subject:
        return reference("Location", hospitals[0]), by, []
    # Marked as an area, so that no importer takes the total for one hospital's counts.
    own = _token(subject or f"urn:ietf:rfc:3986|{source().iris.dataset}")
    name = counted(len(hospitals), "hospital")
    area: Json = {"resourceType": "Location", "id": "area", "identifier": [own], "name": name}
    area |= {"mode": "instance", "physicalType": {"coding": [_AREA]}}
    if subject and _is_reference(subject):
        return {"reference": subject, "identifier": _token(subject.rpartition("/")[2])}, by, []
    return {"reference": "#area", "identifier": own, "display": name}, by, [area]


def _is_reference(text: str) -> bool:
    return "/" in text and "|" not in text


def _token(text: str) -> Json:
    system, _, value = text.rpartition("|")
    if not value:
        raise BadRequest("result-subject and result-reporter must end in an id or an identifier.")
    return {"system": system, "value": value} if system else {"value": value}


@blueprint.route("/MeasureReport/$search-csv", methods=_METHODS)
def search_csv() -> Response:
    """Return the matching reports as a CSV table."""
    given = parameters()
    names = parse_map(given.poplist("map"))
    return _table(_loaded(_of_one_measure(given)), names)


@blueprint.route("/MeasureReport/<id>/$read-csv", methods=_METHODS)
def read_csv(id: str) -> Response:
    """Return one report as a CSV table."""
    given = parameters()
    refuse_unknown(given, ["map"])
    hospital, nodes, iri = report_at(id)
    report = split_report_iri(iri)[1].from_triples(nodes, iri)
    return _table([(hospital, [report])], parse_map(given.getlist("map")))


def _table(found: Iterable[tuple[Hospital, list[Report]]], names: dict[str, str]) -> Response:
    rows = [
        row | (origin_cells(each) if isinstance(each, DailyRecord) else {})
        for hospital, own in found
        for each in own
        for row in report_rows(hospital, as_measure_report(each))
    ]
    if names and STRATUM not in names:  # a stratum's row would look like a second total
        rows = [row for row in rows if STRATUM not in row]
    # The marks come last, so that no column moves when they appear.
    columns = sorted(columns_of(rows), key=lambda code: code in (DERIVED_COLUMN, CARRIED_COLUMN))
    names = names or {code: code for code in columns}
    stream = io.BytesIO()
    with safe_writer(stream) as writer:
        writer.write(list(names.values()))
        writer.write_all([row.get(code, "") for code in names] for row in rows)
    return Response(stream.getvalue(), mimetype="text/csv")
