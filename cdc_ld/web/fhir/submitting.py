"""The FHIR requests that publish: create, update and $report-csv."""

import base64
from dataclasses import replace
from functools import partial
from itertools import chain

from flask import Blueprint, Response, request
from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import BadRequest, UnprocessableEntity

from cdc_ld.formats.fhir.report_tables import (
    END,
    REPORTER,
    START,
    SUBJECT,
    ReportTableError,
    parse_map,
)
from cdc_ld.formats.fhir.subjects import PLACE_TYPES
from cdc_ld.formats.fhir.writer import entry
from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.summary import RefusedError, Summary
from cdc_ld.store.tokens import Token
from cdc_ld.web.fhir import exchange, tables, updating
from cdc_ld.web.fhir.exchange import Parameters, fhir_response, outcome, problem_issues
from cdc_ld.web.fhir.hospital_search import hospitals_by_id
from cdc_ld.web.fhir.measure_search import measure_at
from cdc_ld.web.fhir.publishing import publish_input, receiving, summary_outcome
from cdc_ld.web.fhir.report_body import report_body
from cdc_ld.web.fhir.report_search import report_resources
from cdc_ld.web.uploads import callers
from cdc_ld.web.uploads import request as uploads
from cdc_ld.web.uploads.isolation import Isolation
from cdc_ld.web.uploads.options import read_options

blueprint = Blueprint("submitting", __name__)

_MAX_PARAMETERS_LENGTH = 65_536


@blueprint.errorhandler(RefusedError)
def refused(refusal: RefusedError) -> Response:
    """Return a refused submission's problems as an OperationOutcome, with status 422."""
    return fhir_response(outcome(problem_issues(refusal.summary.problems)), 422)


# OPTIONS on these two paths is left to the routes that read, which a replica also serves.
@blueprint.post("/MeasureReport", provide_automatic_options=False)
def create() -> Response:
    """Publish the MeasureReport in the request's body, and return it as it was stored."""
    with receiving(callers.FHIR_CREATE) as (token, submitter, isolation):
        options, body = _report_options(token), report_body(isolation, ["Location"])
        summary, iris = publish_input(body.input, options, submitter, isolation)
    return _stored_response(summary, iris)


@blueprint.put("/MeasureReport/<id>", provide_automatic_options=False)
def update(id: str) -> Response:
    """Publish the MeasureReport in the request's body, if it is the one that has this id."""
    with receiving(callers.FHIR_CREATE) as (token, submitter, isolation):
        options, body = _report_options(token), report_body(isolation, PLACE_TYPES)
        hospital = updating.check_target(id, body, token)
        if not request.args.get("hospital"):
            # A subject that is not recognized may be another place, so no default stands in for it.
            default = hospital.identifiers[0] if hospital else options.hospital
            options = replace(options, hospital=None if body.heading.has_subject else default)
        check = partial(updating.check_outcome, id)
        summary, iris = publish_input(body.input, options, submitter, isolation, check)
    return _stored_response(summary, iris)


def _report_options(token: Token) -> ReadOptions:
    given = exchange.significant_parameters(request.args)
    exchange.refuse_unknown(given, ["hospital"])
    return read_options({**given.to_dict(), "format": "saner"}, token)


def _stored_response(summary: Summary, iris: list[str]) -> Response:
    """Return the answer to a create or an update."""
    stored = next(report_resources(iris), None)  # None if it has been withdrawn in the meantime
    wants_outcome = exchange.preference("return") == "operationoutcome"
    body = summary_outcome(summary) if wants_outcome or not stored else stored
    response = fhir_response(body, 201 if summary.added else 200)
    if stored:
        response.location = f"{exchange.service_url()}/MeasureReport/{stored['id']}"
        exchange.add_version_headers(response, stored)
    return response


@blueprint.post("/Measure/<id>/$report-csv")
def report_csv(id: str) -> Response:
    """Publish a CSV table, and return a Bundle of the stored reports and an OperationOutcome."""
    with receiving(callers.FHIR_TABLE) as (token, submitter, isolation):
        measure = measure_at(id)["url"]
        table, given = _table_and_parameters(isolation)
        exchange.refuse_unknown(given, ["map", START, END, SUBJECT, REPORTER])
        names, about = parse_map(given.getlist("map")), given.to_dict()
        try:
            hospitals = list(hospitals_by_id().values())
            subject = (
                about.get(SUBJECT) and tables.subject_identifier(about[SUBJECT], hospitals).text
            )
            options = read_options({"hospital": subject or ""}, token)
            uploaded = tables.UploadedTable(table, measure, names, about, hospitals)
            reports, options = isolation.run([table], partial(uploaded.as_input, options))
            check = tables.period_check(about)
            summary, iris = publish_input(reports, options, submitter, isolation, check)
        except (ReportTableError, UnreadableError) as error:
            raise UnprocessableEntity(str(error)) from None
    entries = map(partial(entry, base=exchange.service_url()), report_resources(iris))
    return exchange.collection_response(chain(entries, [{"resource": summary_outcome(summary)}]))


def _table_and_parameters(isolation: Isolation) -> tuple[InputFile, Parameters]:
    """Return the uploaded table, saved as a file, and the request's parameters.

    The table is the body itself, or a Binary resource, or the `input` of a Parameters resource.
    """
    given: Parameters = MultiDict(request.args)
    table = uploads.save_body(isolation.scratch, "input.csv")
    if request.is_json:
        given.update(isolation.run([table], partial(_unwrap, table)))
    return table, exchange.significant_parameters(given)


def _unwrap(file: InputFile) -> list[tuple[str, str]]:
    """Replace a JSON body with the table in it, and return its other parameters.

    This runs in a worker process.
    """
    binary = body = exchange.json_body(file.path.read_bytes())
    others = []
    if body.get("resourceType") != "Binary":
        listed = exchange.parameter_list(body)
        others = [exchange.primitive(each) for each in listed if each["name"] != "input"]
        binary = next((each.get("resource", {}) for each in listed if each["name"] == "input"), {})
    if sum(len(name) + len(value) + 1 for name, value in others) > _MAX_PARAMETERS_LENGTH:
        raise BadRequest(
            f"Apart from input, the parameters may have {_MAX_PARAMETERS_LENGTH:,} characters."
        )
    try:
        data = base64.b64decode("".join(binary["data"].split()), validate=True)
    except (KeyError, TypeError, AttributeError, ValueError):
        raise BadRequest("input must be a Binary resource, with the CSV in base64.") from None
    file.path.write_bytes(data)
    return others
