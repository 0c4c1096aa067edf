"""The pages on which an analyst checks a file, or one day's numbers, and then publishes."""

import tempfile
import time
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, render_template, request
from werkzeug.exceptions import BadRequest, Forbidden, HTTPException, RequestEntityTooLarge

from cdc_ld.formats.table.blank import blank_csv, blank_workbook
from cdc_ld.formats.table.reader import read_rows
from cdc_ld.formats.table.sheet import Row
from cdc_ld.kinds.daily.terms import CDC_COUNTS, COLLECTION_DATE
from cdc_ld.model.advice import advice_for
from cdc_ld.model.errors import BusyError, ForbiddenError
from cdc_ld.model.summary import RefusedError
from cdc_ld.publish.inputs import InputReports, digest_of
from cdc_ld.publish.outcomes import MAX_OUTCOMES
from cdc_ld.publish.pipeline import Request, dry_run, publish
from cdc_ld.store.tokens import Token
from cdc_ld.web.context import state
from cdc_ld.web.http import auth
from cdc_ld.web.uploads import callers
from cdc_ld.web.uploads import request as uploads
from cdc_ld.web.uploads.options import read_options
from cdc_ld.web.uploads.pending import (
    LIFETIME_SECONDS,
    DamagedUploadError,
    PendingUpload,
    PendingUploads,
    encrypt,
)
from cdc_ld.web.uploads.preview import Preview

blueprint = Blueprint("submit", __name__)

_FORM_FIELDS = (COLLECTION_DATE.name, *(field.name for field in CDC_COUNTS))
_EXPIRED = "This page is more than an hour old, or its token was revoked. Give the token again."
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@blueprint.get("/submit")
def form() -> Response:
    """Return the empty submission form."""
    return _page("submit/form.html")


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
    """Check the posted form, or publish a pending upload. After an error, show the form again."""
    variables: dict[str, Any] = {}
    try:
        auth.refuse_other_sites()
        if not state().tokens.active():
            raise auth.unauthorized("This site takes no submissions over the web.")
        uploads.limit_body()
        variables["typed"] = {
            name: request.form.get(name, "")
            for name in (*_FORM_FIELDS, *("hospital", "format", "mapping", "date-order"))
        }
        token, pending = _sender()
        variables["ticket"] = request.form["ticket"] if pending else None
        # Unencrypted files stay out of the data folder, and last no longer than the request.
        with tempfile.TemporaryDirectory(prefix="cdc-ld-") as scratch, advice_for(callers.form()):
            if pending and "publish" in request.form:
                return _publish(token, pending, variables, Path(scratch))
            return _check(token, pending, variables, Path(scratch))
    except RequestEntityTooLarge:
        refusal: HTTPException = uploads.too_large()
    except ForbiddenError as error:
        refusal = Forbidden(str(error))
    except BusyError as error:
        return _page("submit/form.html", 503, error=str(error), **variables)
    except HTTPException as error:
        refusal = error
    response = _page(
        "submit/form.html", refusal.code or 400, error=refusal.description, **variables
    )
    response.headers.update([h for h in refusal.get_headers() if h[0] != "Content-Type"])
    return response


def _pending_uploads() -> PendingUploads:
    return PendingUploads(state().folder.pending_uploads)


def _sender() -> tuple[Token, PendingUpload | None]:
    """Return the sender's token, and the pending upload if the form has a ticket."""
    tokens = state().tokens
    if "ticket" not in request.form:
        return auth.authenticated(lambda: tokens.find(request.form.get("token", "").strip())), None
    pending = _pending_uploads().find(request.form["ticket"])
    token = tokens.active().get(pending.token_id) if pending else None
    return auth.authenticated(lambda: token, _EXPIRED), pending


def _check(
    token: Token, earlier: PendingUpload | None, variables: dict[str, Any], scratch: Path
) -> Response:
    """Save the form's content as a pending upload, and return the page that shows its dry run."""
    typed = variables["typed"]
    options = {name: typed[name] for name in ("hospital", "format", "mapping", "date-order")}
    chosen = read_options(options, token)
    has_numbers = any(typed[name].strip() for name in _FORM_FIELDS)
    has_files = any(part.filename for _, part in request.files.items(multi=True))
    if has_numbers == has_files:
        both = "Send either a file or one day's numbers, not both."
        raise BadRequest(both if has_files else "Choose a file, or type one day's numbers.")
    if has_numbers and chosen.hospital is None:
        raise BadRequest("Give the hospital's id, so that the numbers land on its page.")
    variables["ticket"], path = _pending_uploads().start(token.id)
    files = uploads.save_parts(scratch)
    numbers = {name: typed[name] for name in _FORM_FIELDS} if has_numbers else {}
    encrypted = [encrypt(file, variables["ticket"], path) for file in files]
    expires = earlier.expires if earlier else time.time() + LIFETIME_SECONDS
    PendingUpload(path, token.id, expires, encrypted, options, numbers).save()
    preview = Preview()
    with auth.submitting(token) as submitter:
        checked = Request(
            [*files, *_typed_reports(numbers)],
            chosen,
            submitter,
            skip_invalid=True,
            on_outcome=preview.on_outcome,
        )
        try:
            summary = dry_run(state().folder, state().folder.current(), checked)
        except RefusedError as refusal:
            summary = refusal.summary
    status = 422 if summary.errors else 200
    return _page("submit/checked.html", status, summary=summary, preview=preview, **variables)


def _typed_reports(numbers: Mapping[str, str]) -> list[InputReports]:
    """Return the form's numbers, if it has any, as a table with one row."""

    def rows() -> Iterator[Row]:
        return iter([(1, list(numbers)), (2, list(numbers.values()))])

    name = "web form"
    return (
        [InputReports(name, digest_of(numbers), partial(read_rows, name, rows))] if numbers else []
    )


def _publish(
    token: Token, pending: PendingUpload, variables: dict[str, Any], scratch: Path
) -> Response:
    """Publish a pending upload, and return the page that shows the result."""
    try:
        files = pending.decrypted_files(variables["ticket"], scratch)
    except FileNotFoundError:
        raise BadRequest("That was published already. To send more, choose a file.") from None
    except DamagedUploadError:
        raise BadRequest("The file was damaged while it waited. Choose it again.") from None
    preview, skip_invalid = Preview(), request.form["publish"] == "valid-rows"
    options = read_options(pending.options, token)
    with auth.submitting(token) as submitter:
        final = Request(
            [*files, *_typed_reports(pending.numbers)],
            options,
            submitter,
            skip_invalid,
            on_outcome=preview.on_outcome,
            wait=auth.WAIT_SECONDS,
        )
        try:
            summary = publish(state().folder, final)
        except RefusedError as refusal:  # the shapes or the hospitals have changed since the check
            return _page(
                "submit/checked.html", 422, summary=refusal.summary, preview=preview, **variables
            )
    pending.drop_content()
    return _page(
        "submit/published.html", summary=summary, preview=preview, ticket=variables["ticket"]
    )


def _page(name: str, status: int = 200, **context: Any) -> Response:
    defaults: dict[str, Any] = {
        "error": None,
        "ticket": None,
        "typed": {},
        "max_rows": MAX_OUTCOMES,
    }
    is_open = bool(state().tokens.active())
    html = render_template(name, fields=CDC_COUNTS, is_open=is_open, **(defaults | context))
    response = Response(html, status)
    response.cache_control.no_store = True
    return response
