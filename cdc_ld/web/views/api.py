"""The HTTP API with which programs submit and withdraw reports."""

from pathlib import Path

from flask import Blueprint, Response, jsonify, request
from werkzeug.exceptions import BadRequest, Gone, RequestEntityTooLarge

from cdc_ld.kinds.registry import KINDS_BY_SEGMENT
from cdc_ld.model.identifiers import given_identifier
from cdc_ld.model.summary import RefusedError
from cdc_ld.publish.pipeline import Request
from cdc_ld.publish.withdraw import ReportName, withdraw
from cdc_ld.web.context import context, source, state
from cdc_ld.web.http import auth
from cdc_ld.web.http.resolve import REPORT_RULE, current_report, resolve_hospital
from cdc_ld.web.uploads import callers
from cdc_ld.web.uploads import request as uploads
from cdc_ld.web.uploads.memory import TokenMemory
from cdc_ld.web.uploads.options import OPTIONS, Given, flag, gathered, read_options, text
from cdc_ld.web.uploads.recall import recalled

blueprint = Blueprint("api", __name__)

_FLAGS = ("dry-run", "skip-invalid")


@blueprint.before_request
def errors_as_json() -> None:
    """Make this API's errors JSON, whatever the Accept header says."""
    context().error_syntax = "json"


@blueprint.get("/openapi.json")
def openapi() -> Response:
    """Return the API's OpenAPI description."""
    description = Path(__file__).parents[1] / "openapi.json"
    return Response(description.read_bytes(), mimetype="application/json")


@blueprint.post("/submissions")
def submit() -> Response:
    """Publish the request's files, or with `dry-run` only check them, and return the summary."""
    token = auth.bearer_token()
    uploads.limit_body()
    with auth.uploading(token, callers.api()) as (submitter, isolation):
        given, folder = gathered(request.args), isolation.scratch
        try:
            if request.mimetype == "multipart/form-data":
                given, files = gathered(request.args, request.form), uploads.save_parts(folder)
            else:
                files = [uploads.save_body(folder, text(given, "name"))]
        except RequestEntityTooLarge:
            raise uploads.too_large() from None
        is_dry_run, skip_invalid = _flags(given)
        if not files:
            raise BadRequest("The multipart body holds no file.")
        options, memory = read_options(given, token), TokenMemory(state().folder, token.id).load()
        try:
            options = recalled(memory, files, options, isolation).applied(options, folder)
            asked = Request(files, options, submitter, skip_invalid, wait=auth.WAIT_SECONDS)
            summary = isolation.dry_run(asked) if is_dry_run else isolation.publish(asked)
        except RefusedError as refusal:
            return _json_response(422, refusal.summary.as_json())
    return _json_response(201 if summary.submission else 200, summary.as_json(), summary.submission)


def _flags(given: Given) -> list[bool]:
    """Return the values of `dry-run` and `skip-invalid`. Raises a 400 error for a bad parameter."""
    # A mistyped dry-run must not publish.
    known = (*_FLAGS, *OPTIONS, "name")
    if given.keys() - set(known):
        raise BadRequest(f"There is an unknown parameter. The parameters are {', '.join(known)}.")
    return [flag(given, name) for name in _FLAGS]


@blueprint.delete(REPORT_RULE)
def withdraw_report(id: str, segment: str, key: str) -> Response:
    """Withdraw one report, and return the number of the submission that did so."""
    token, kind = auth.bearer_token(), KINDS_BY_SEGMENT[segment]
    if not current_report(resolve_hospital(id), kind, key):
        raise Gone(f"This {kind.label} has been withdrawn already.")
    with auth.submitting(token) as submitter:
        name, reason = ReportName(given_identifier(id), kind, key), request.args.get("reason")
        number = withdraw(state().folder, [name], submitter, reason, auth.WAIT_SECONDS)
    return _json_response(200, {"withdrawn": 1, "submission": number}, number)


def _json_response(status: int, body: dict[str, object], submission: int | None = None) -> Response:
    response = jsonify(body)
    response.status_code = status
    if submission:
        root = request.script_root or source().iris.base_path
        response.headers["Location"] = f"{root}/submissions/{submission}"
    return response
