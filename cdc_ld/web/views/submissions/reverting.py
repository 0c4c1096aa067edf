"""Reverts a sender's own submission. A person posts a form, and a program sends a bearer token."""

from typing import Any

from flask import Blueprint, Response, jsonify, render_template, request
from werkzeug.exceptions import BadRequest, Conflict, Forbidden, HTTPException

from cdc_ld.model.errors import BusyError, ConflictError, ForbiddenError
from cdc_ld.publish.revert import LaterChangesError, Reverted, revert
from cdc_ld.store.tokens import Token
from cdc_ld.web.context import context, needs_main_server, source, state
from cdc_ld.web.http import auth
from cdc_ld.web.uploads.options import flag, gathered, text
from cdc_ld.web.views.submissions.pages import numbered

blueprint = Blueprint("reverting", __name__)

_RULE = "/submissions/<int:number>/revert"
_MAX_BODY_BYTES, _MAX_CONFLICTS_LISTED = 16_384, 50


@blueprint.before_request
def refuse_on_a_replica() -> None:
    """Raise a 421 error on a server that has no data folder."""
    if state().remote:
        raise needs_main_server()


@blueprint.get(_RULE)
def form(number: int) -> Response:
    """Return the form that reverts a submission."""
    return _page(number)


@blueprint.post(_RULE)
def send(number: int) -> Response:
    """Revert a submission. Return a page if the request is the form's, or else JSON."""
    request.max_content_length = _MAX_BODY_BYTES
    if "Authorization" not in request.headers and "token" in auth.anonymous_form():
        return _answer_form(number)
    context().error_syntax = "json"
    token = auth.bearer_token()
    given = gathered(request.args, auth.anonymous_form())
    # A mistyped dry-run must not revert, and nor must one in a body that is not read.
    if given.keys() - {"dry-run", "reason"} or request.get_data(cache=False):
        raise BadRequest("The parameters are dry-run and reason. Give them in the URL's query.")
    try:
        done = _revert(number, token, text(given, "reason"), flag(given, "dry-run"))
    except ConflictError as error:
        later = error.paths if isinstance(error, LaterChangesError) else {}
        response = jsonify(error=str(error), later_submissions=list(later))
        response.status_code = Conflict.code
        return response
    response = jsonify(done.as_json())
    if done.submission:
        root = request.script_root or source().iris.base_path
        response.status_code = 201
        response.headers["Location"] = f"{root}/submissions/{done.submission}"
    return response


def _answer_form(number: int) -> Response:
    reason, secret = request.form.get("reason", ""), request.form["token"].strip()
    try:
        auth.refuse_other_sites()
        token = auth.authenticated(lambda: state().tokens.find(secret))
        return _page(number, done=_revert(number, token, reason, is_dry_run=False))
    except LaterChangesError as error:
        conflicts = list(error.paths.items())[-_MAX_CONFLICTS_LISTED:]
        return _page(number, Conflict.code, conflicts=conflicts, reason=reason)
    except (ConflictError, ForbiddenError, BusyError) as error:
        statuses = {ConflictError: Conflict.code, ForbiddenError: Forbidden.code}
        return _page(number, statuses.get(type(error), 503), error=str(error), reason=reason)
    except HTTPException as error:
        response = _page(number, error.code or 400, error=error.description, reason=reason)
        response.headers.update([h for h in error.get_headers() if h[0] != "Content-Type"])
        return response


def _revert(number: int, token: Token, reason: str, is_dry_run: bool) -> Reverted:
    folder, wait = state().folder, auth.WAIT_SECONDS
    with auth.submitting(token) as submitter, state().write_turns.slot(token.id):
        return revert(folder, number, submitter, reason, is_dry_run, only_own=True, wait=wait)


def _page(number: int, status: int = 200, **variables: Any) -> Response:
    [submission] = numbered([number])
    defaults = {"done": None, "error": None, "conflicts": (), "reason": ""}
    html = render_template("revert.html", submission=submission, **(defaults | variables))
    response = Response(html, status)
    response.cache_control.no_store = True
    return response
