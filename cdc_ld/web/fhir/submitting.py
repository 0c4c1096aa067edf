"""The FHIR operations that publish: create, and $report-csv."""

import base64
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from flask import Blueprint, Response, request
from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import BadRequest, NotFound, RequestEntityTooLarge, UnprocessableEntity

from cdc_ld.export.saner import stored_resource
from cdc_ld.files import sha256_of
from cdc_ld.formats.decoding import opening_text
from cdc_ld.formats.fhir.elements import ReportError, part, text
from cdc_ld.formats.fhir.reader import read_reports
from cdc_ld.formats.fhir.report_tables import (
    END,
    REPORTER,
    START,
    SUBJECT,
    ReportTableError,
    parse_map,
)
from cdc_ld.formats.fhir.resources import resources
from cdc_ld.formats.fhir.writer import Json, bundle, identifier
from cdc_ld.kinds.measure.codes import MEASURES
from cdc_ld.kinds.registry import split_report_iri
from cdc_ld.model.advice import advice_for
from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.iris import last_segment
from cdc_ld.model.problems import quoted
from cdc_ld.model.summary import RefusedError, Summary
from cdc_ld.publish.inputs import Input, InputReports
from cdc_ld.publish.outcomes import Outcome
from cdc_ld.publish.pipeline import Request, Submitter, publish
from cdc_ld.store.documents import documents, hospitals
from cdc_ld.store.tokens import Token
from cdc_ld.web.context import context, source, state
from cdc_ld.web.fhir import exchange, tables
from cdc_ld.web.fhir.exchange import Parameters, fhir_response, issue, outcome, problem_issues
from cdc_ld.web.fhir.search import hospitals_by_id, measure_url
from cdc_ld.web.http import auth
from cdc_ld.web.uploads import callers
from cdc_ld.web.uploads import request as uploads
from cdc_ld.web.uploads.options import read_options

blueprint = Blueprint("submitting", __name__)

_XML_REPORT = re.compile(r"(\s|<\?.*?\?>|<!--.*?-->)*+<(\w+:)?MeasureReport[\s>]", re.DOTALL)


@blueprint.errorhandler(RefusedError)
def refused(refusal: RefusedError) -> Response:
    """Return a refused submission's problems as an OperationOutcome, with status 422."""
    return fhir_response(outcome(problem_issues(refusal.summary.problems)), 422)


@contextmanager
def _receiving() -> Iterator[tuple[Token, Submitter, Path]]:
    """Check the token and limit the body's size. Yield the token, submitter and a temp folder."""
    token = auth.bearer_token()
    uploads.limit_body()
    with (
        auth.submitting(token) as submitter,
        tempfile.TemporaryDirectory(prefix="cdc-ld-") as scratch,
    ):
        try:
            yield token, submitter, Path(scratch)
        except RequestEntityTooLarge:
            raise uploads.too_large() from None


def _published(
    given: Input,
    options: ReadOptions,
    submitter: Submitter,
    check: Callable[[Outcome], None] = lambda outcome: None,
) -> tuple[Summary, list[Json]]:
    """Publish an input, and return the summary and the stored reports as resources.

    `check` is called with each report's outcome, and may raise to cancel the whole submission.
    """
    iris: dict[str, None] = {}

    def on_accepted(result: Outcome) -> None:
        assert result.iri is not None
        check(result)
        iris[result.iri] = None

    asked = Request([given], options, submitter, on_accepted=on_accepted, wait=auth.WAIT_SECONDS)
    summary = publish(state().folder, asked)
    context().forget_data()
    if not iris:
        notes = " ".join(map(str, summary.problems))
        raise UnprocessableEntity(f"The body holds no report to publish. {notes}".strip())
    nodes, owners = documents(source(), iris), [split_report_iri(iri)[0] for iri in iris]
    known = {hospital.id: hospital for hospital in hospitals(source(), sorted(set(owners)))}
    return summary, [
        stored_resource(known[last_segment(owner)], nodes, iri)
        for owner, iri in zip(owners, iris, strict=True)
        if iri in nodes  # unless it has been withdrawn in the meantime
    ]


def _issues(summary: Summary) -> list[Json]:
    return [issue("information", "informational", str(summary)), *problem_issues(summary.problems)]


@blueprint.post("/MeasureReport")
@advice_for(callers.FHIR_CREATE)
def create() -> Response:
    """Publish the MeasureReport in the request's body, and return it as it was stored."""
    with _receiving() as (token, submitter, scratch):
        given = exchange.significant_parameters(request.args)
        exchange.refuse_unknown(given, ["hospital"])
        file = InputFile("MeasureReport", scratch / "body")
        file.path.write_bytes(request.get_data())
        opening = opening_text(file)
        if opening.startswith("<"):
            is_report = bool(_XML_REPORT.match(opening))
        else:
            is_report = exchange.json_body().get("resourceType") == "MeasureReport"
        if not is_report:
            raise BadRequest("The body must be one MeasureReport. Send a Bundle to /submissions.")
        options = read_options({**given.to_dict(), "format": "saner"}, token)
        read = partial(read_reports, [file], known_places=_named_location(file, options))
        report = InputReports(file.name, sha256_of(file.path), read)
        summary, stored = _published(report, options, submitter)
    wants_outcome = "return=operationoutcome" in request.headers.get("Prefer", "").lower()
    body = outcome(_issues(summary)) if wants_outcome or not stored else stored[0]
    response = fhir_response(body, 201 if summary.added else 200)
    if stored:
        response.location = f"{exchange.service_url()}/MeasureReport/{stored[0]['id']}"
    return response


def _named_location(report: InputFile, options: ReadOptions) -> list[Json]:
    """Return this site's Location, if the report's subject is only a reference to it."""
    subject: Json = {}
    with suppress(UnreadableError, ReportError):  # publishing will report the error
        [subject, *_] = [part(each, "subject") for _, each in resources(report, options.limits)]
    reference = text(subject, "reference").removeprefix(f"{exchange.service_url()}/")
    resource_type, _, id = reference.partition("/")
    if "identifier" in subject or resource_type != "Location" or id not in hospitals_by_id():
        return []
    own = identifier(hospitals_by_id()[id].identifiers[0])
    return [{"resourceType": "Location", "id": id, "identifier": [own]}]


@blueprint.post("/Measure/<id>/$report-csv")
@advice_for(callers.FHIR_TABLE)
def report_csv(id: str) -> Response:
    """Publish a CSV table, and return a Bundle of the stored reports and an OperationOutcome."""
    with _receiving() as (token, submitter, scratch):
        if (measure := measure_url(id)) not in MEASURES:
            known = " and ".join(map(last_segment, MEASURES))
            raise NotFound(f"There is no measure {quoted(id)}. The measures are {known}.")
        table, given = _table_and_parameters(scratch)
        exchange.refuse_unknown(given, ["map", START, END, SUBJECT, REPORTER])
        names, about = parse_map(given.getlist("map")), given.to_dict()
        try:
            subject = tables.subject_identifier(about[SUBJECT]).text if SUBJECT in about else ""
            options = read_options({"hospital": subject}, token)
            reports, options = tables.as_input(table, measure, names, about, options)
            summary, stored = _published(reports, options, submitter, tables.period_check(about))
        except (ReportTableError, UnreadableError) as error:
            raise UnprocessableEntity(str(error)) from None
    result = bundle(stored, exchange.service_url())
    result.setdefault("entry", []).append({"resource": outcome(_issues(summary))})
    return fhir_response(result)


def _table_and_parameters(scratch: Path) -> tuple[InputFile, Parameters]:
    """Return the uploaded table, saved in `scratch`, and the request's parameters.

    The table is the body itself, or a Binary resource, or the `input` of a Parameters resource.
    """
    given: Parameters = MultiDict(request.args)
    if not request.is_json:
        return uploads.save_body(scratch, "input.csv"), exchange.significant_parameters(given)
    binary = body = exchange.json_body()
    if body.get("resourceType") != "Binary":
        listed = exchange.parameter_list(body)
        given.update(exchange.primitive(each) for each in listed if each["name"] != "input")
        binary = next((each.get("resource", {}) for each in listed if each["name"] == "input"), {})
    try:
        data = base64.b64decode("".join(binary["data"].split()), validate=True)
    except (KeyError, TypeError, AttributeError, ValueError):
        raise BadRequest("input must be a Binary resource, with the CSV in base64.") from None
    (scratch / "0").write_bytes(data)
    return InputFile("input.csv", scratch / "0"), exchange.significant_parameters(given)
