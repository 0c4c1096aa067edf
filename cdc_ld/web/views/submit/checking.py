"""The steps that check an upload, check it again with other choices, and publish it."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from flask import Response, current_app, request
from werkzeug.exceptions import BadRequest

from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.model.errors import BusyError, StoreError
from cdc_ld.model.summary import RefusedError, Summary
from cdc_ld.publish.pipeline import Request
from cdc_ld.web.context import state
from cdc_ld.web.http import auth
from cdc_ld.web.uploads import form_fields
from cdc_ld.web.uploads import request as uploads
from cdc_ld.web.uploads.confirmed import with_date_order
from cdc_ld.web.uploads.memory import Memory
from cdc_ld.web.uploads.options import Given, read_options
from cdc_ld.web.uploads.pending import LIFETIME_SECONDS, PendingUpload, PendingUploads, encrypt
from cdc_ld.web.uploads.preview import Preview
from cdc_ld.web.uploads.questions import questions
from cdc_ld.web.uploads.recall import recalled
from cdc_ld.web.uploads.tables import ListedTable, upload_tables
from cdc_ld.web.views.submit import columns
from cdc_ld.web.views.submit.visit import Visit

_STALE = "This upload was changed on another page. Here it is as it now stands."


def check_new(visit: Visit, has_files: bool, numbers: Mapping[str, str]) -> Response:
    """Keep the form's files or numbers as a new pending upload, and check it."""
    given, earlier = form_fields.options(request.form), visit.pending
    options = read_options(given, visit.token)
    if bool(numbers) == has_files:
        both = "Send either a file or one day's numbers, not both."
        raise BadRequest(both if has_files else "Choose a file, or type one day's numbers.")
    if numbers and options.hospital is None:
        raise BadRequest("Give the hospital's id, so that the numbers land on its page.")
    # A mended file keeps the columns that were confirmed for the faulty one.
    changes = earlier.changes if earlier and earlier.has_files and has_files else Memory()
    waiting = PendingUploads(state().folder.pending_uploads)
    ticket, path = waiting.start(visit.token.id)
    files = uploads.save_parts(visit.folder())
    encrypted = [encrypt(file, ticket, path) for file in files]
    expires = earlier.expires if earlier else time.time() + LIFETIME_SECONDS
    pending = PendingUpload(path, visit.token.id, expires, encrypted, given, numbers)
    visit.ticket = ticket
    try:
        return _check(visit, pending, files, given, changes)
    finally:
        waiting.discard_if_unsaved(path)


def check_again(visit: Visit, pending: PendingUpload) -> Response:
    """Check a pending upload with the options and answers in the form."""
    given = {**pending.options, **form_fields.options(request.form)}
    return _check(visit, pending, visit.files(pending), given, pending.changes)


def match_columns(visit: Visit, pending: PendingUpload) -> Response:
    """Return the form for a table's columns or, once they are confirmed, the upload's check."""
    # A mapping or a format that was chosen by name would overrule the confirmed one.
    given = {**pending.options, **form_fields.options(request.form), "mapping": "", "format": ""}
    files = visit.files(pending)
    result = columns.answer(visit, pending, files, given)
    return result if isinstance(result, Response) else _check(visit, pending, files, given, result)


def _check(
    visit: Visit, pending: PendingUpload, files: Sequence[InputFile], given: Given, changes: Memory
) -> Response:
    """Save a revision of the upload. Return its dry run, or the form for an unknown layout."""
    plain = read_options(given, visit.token)
    remembered = visit.remembered.load()
    changes = changes.updated(form_fields.answers(request.form, remembered.updated(changes)))
    memory = recalled(remembered.updated(changes), files, plain, visit.isolation, changes.mappings)
    options = memory.applied(plain, visit.isolation.scratch)
    tables = _tables(visit, files, options)
    pending = replace(
        pending.revised({**given, "rules": options.rules}, memory, changes),
        used_mappings=sorted({table.mapping_name for table in tables if table.mapping_name}),
    )
    pending.save()
    visit.work_on(pending, pending.ticket(visit.ticket))
    visit.shown |= {"tables": tables, "pending": pending}
    preview = Preview()
    asked = _request(visit, pending, files, options, preview, skip_invalid=True)
    try:
        summary = visit.isolation.dry_run(asked)
    except RefusedError as refusal:
        summary = refusal.summary
    unknown = {problem.file for problem in summary.errors if problem.code == "unknown-layout"}
    can_ask = unknown and not options.mapping and options.format in (None, "table")
    if (
        can_ask
        and "leave" not in request.form
        and (question := columns.ask(visit, pending, files, unknown))
    ):
        return question
    return _checked(visit, summary, preview, memory)


def _tables(visit: Visit, files: Sequence[InputFile], options: ReadOptions) -> list[ListedTable]:
    """Return the upload's tables, and give the page the names of all its sheets."""
    call = partial(upload_tables, files, options)
    tables, visit.shown["sheet_names"] = visit.isolation.run(files, call) if files else ([], [])
    return tables


def _request(
    visit: Visit,
    pending: PendingUpload,
    files: Sequence[InputFile],
    options: ReadOptions,
    preview: Preview,
    skip_invalid: bool,
) -> Request:
    return Request(
        [*files, *form_fields.typed_reports(pending.numbers)],
        options,
        visit.submitter,
        skip_invalid,
        on_outcome=preview.on_outcome,
        on_flagged=preview.on_flagged,
        wait=auth.WAIT_SECONDS,
    )


def _checked(visit: Visit, summary: Summary, preview: Preview, memory: Memory) -> Response:
    asked = questions(summary, preview, memory)
    status = 409 if visit.shown.get("error") else 422 if summary.errors else 200
    return visit.page("checked", status, summary=summary, preview=preview, questions=asked)


def publish_checked(visit: Visit, pending: PendingUpload, skip_invalid: bool) -> Response:
    """Publish a pending upload just as it was checked, and remember what its sender confirmed."""
    files = visit.files(pending)
    if visit.ticket != pending.ticket(visit.ticket):
        visit.shown["error"] = _STALE
        return _check(visit, pending, files, pending.options, pending.changes)
    options, preview = visit.options(pending.options, pending.memory), Preview()
    asked = _request(visit, pending, files, options, preview, skip_invalid)
    try:
        summary = visit.isolation.publish(asked)
    except RefusedError as refusal:  # the shapes or the hospitals have changed since the check
        visit.shown |= {"tables": _tables(visit, files, options), "pending": pending}
        return _checked(visit, refusal.summary, preview, pending.memory)
    pending.drop_content()
    has_reports = summary.added or summary.replaced or summary.unchanged
    changes = pending.used_changes if has_reports else Memory()
    ordered = {n: with_date_order(text, options.date_order) for n, text in changes.mappings.items()}
    changes = replace(changes, mappings=ordered)
    return visit.page(
        "published",
        summary=summary,
        preview=preview,
        typed={},
        waiting=[],
        changes=changes,
        is_saved=_remember(visit, changes),
    )


def _remember(visit: Visit, changes: Memory) -> bool:
    """Save the changes, and return whether that worked. The data is published in either case."""
    try:
        visit.remembered.save(changes)
    except (OSError, StoreError, BusyError) as error:
        current_app.logger.error("%s", error)
        return False
    return True
