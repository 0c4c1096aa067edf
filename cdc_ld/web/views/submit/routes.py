"""The routes of the upload page. Every form posts to `/submit`, and its button names the step."""

from typing import Any

from flask import Blueprint, Response, request
from werkzeug.exceptions import BadRequest, Forbidden, HTTPException, RequestEntityTooLarge

from cdc_ld.formats.table.blank import blank_csv, blank_workbook
from cdc_ld.model.errors import BusyError, ForbiddenError
from cdc_ld.model.summary import RefusedError
from cdc_ld.store.tokens import Token
from cdc_ld.web.context import state
from cdc_ld.web.http import auth
from cdc_ld.web.uploads import callers, form_fields
from cdc_ld.web.uploads import request as uploads
from cdc_ld.web.uploads.pending import PendingUpload, PendingUploads
from cdc_ld.web.views.submit import checking
from cdc_ld.web.views.submit.visit import PUBLISHED_ALREADY, Visit, page, waiting_variables

blueprint = Blueprint("submit", __name__)

_EXPIRED = "This page is more than an hour old, or its token was revoked. Give the token again."
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@blueprint.get("/submit")
def form() -> Response:
    """Return the empty submission form."""
    return page("form")


@blueprint.get("/submit/template.<any(csv, xlsx):suffix>")
def template(suffix: str) -> Response:
    """Return a blank table of daily counts, as CSV or as a workbook."""
    content, media_type = (
        (blank_csv(), "text/csv") if suffix == "csv" else (blank_workbook(), _XLSX)
    )
    response = Response(content, mimetype=media_type)
    response.headers.set("Content-Disposition", "attachment", filename=f"daily-counts.{suffix}")
    return response


@blueprint.post("/submit")
def send() -> Response:
    """Take the step that the posted form asks for. After an error, show the first form again."""
    shown: dict[str, Any] = {}
    try:
        auth.refuse_other_sites()
        if not state().tokens.active():
            raise auth.unauthorized("This site takes no submissions over the web.")
        uploads.limit_body()
        form = auth.anonymous_form()
        shown["typed"] = {**form_fields.options(form), **form_fields.numbers(form)}
        token, pending = _sender()
        ticket = form.get("ticket", "")
        if pending:
            shown |= waiting_variables(pending, ticket)
        with auth.uploading(token, callers.form()) as (submitter, isolation):
            return _step(Visit(token, submitter, isolation, pending, ticket, shown))
    except RefusedError as stopped:
        return page("form", 422, error=str(stopped.summary.errors[0]), **shown)
    except RequestEntityTooLarge:
        refusal: HTTPException = uploads.too_large()
    except ForbiddenError as error:
        refusal = Forbidden(str(error))
    except BusyError as error:
        return page("form", 503, error=str(error), **shown)
    except HTTPException as error:
        refusal = error
    response = page("form", refusal.code or 400, error=refusal.description, **shown)
    response.headers.update([h for h in refusal.get_headers() if h[0] != "Content-Type"])
    return response


def _sender() -> tuple[Token, PendingUpload | None]:
    """Return the form's token, or its ticket's token and upload. Raises a 401 error otherwise."""
    tokens = state().tokens
    if "ticket" not in request.form:
        secret = request.form.get("token", "").strip()
        return auth.authenticated(lambda: tokens.find(secret)), None
    pending = PendingUploads(state().folder.pending_uploads).find(request.form["ticket"])
    token = tokens.active().get(pending.token_id) if pending else None
    return auth.authenticated(lambda: token, _EXPIRED), pending


def _step(visit: Visit) -> Response:
    form, pending = request.form, visit.pending
    has_files = any(part.filename for _, part in request.files.items(multi=True))
    numbers = form_fields.numbers(form)
    if pending is None or ("publish" not in form and (has_files or numbers)):
        return checking.check_new(visit, has_files, numbers)
    if pending.has_files or pending.numbers:
        visit.shown["typed"] = {**pending.options, **pending.numbers, **visit.shown["typed"]}
    if "publish" in form:
        return checking.publish_checked(
            visit, pending, skip_invalid=form["publish"] == "valid-rows"
        )
    if "table" in form:
        if not pending.has_files:
            raise BadRequest(PUBLISHED_ALREADY)
        return checking.match_columns(visit, pending)
    if pending.has_files:
        return checking.check_again(visit, pending)
    return checking.check_new(visit, has_files, numbers)
