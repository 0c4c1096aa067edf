"""The step in which the sender matches a table's columns, previews the records, and confirms."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from flask import Response, request
from werkzeug.exceptions import BadRequest

from cdc_ld.formats.table import suggest
from cdc_ld.formats.table.suggest import Matching
from cdc_ld.model.advice import option
from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.model.errors import CdcLdError
from cdc_ld.web.uploads import matching_form
from cdc_ld.web.uploads.earlier import resumed
from cdc_ld.web.uploads.memory import Memory
from cdc_ld.web.uploads.options import Given
from cdc_ld.web.uploads.pending import PendingUpload
from cdc_ld.web.uploads.table_to_match import TableToMatch, table_to_match
from cdc_ld.web.uploads.tables import open_tables
from cdc_ld.web.views.submit.visit import Visit

_NEW_ITEMS = "These choices give other things to match. Check them below, and confirm again."


def ask(
    visit: Visit, pending: PendingUpload, files: Sequence[InputFile], unknown: Collection[str]
) -> Response | None:
    """Return the form for the first of the files named in `unknown` whose rows may be shown."""
    options = visit.options(pending.options, pending.memory)
    for file in open_tables(files, options, visit.scratch):
        is_unknown = file.name in unknown and not any(file.tables(options))
        if is_unknown and (table := table_to_match(file, None, options, pending.memory)):
            return _first_page(visit, table, 422, others=len(unknown) - 1)
    return None


def answer(
    visit: Visit, pending: PendingUpload, files: Sequence[InputFile], given: Given
) -> Response | Memory:
    """Return the upload's changes with the confirmed mapping among them, or else the form."""
    form, options = request.form, visit.options(given, pending.memory)
    table = _requested_table(visit, files, options, pending.memory)
    # The selects are those of another sheet, or the form is only now asked for.
    if form.get("shown-table") != form["table"]:
        return _first_page(visit, table)
    try:
        matching = matching_form.posted(table.file.sheets, table.start, form, options)
    except CdcLdError as error:
        return _page(visit, table, matching_form.kept(table.start, form), 422, str(error))
    if "confirm" not in form:
        return _page(visit, table, matching)
    if not matching_form.is_all_posted(matching, form):
        return _page(visit, table, matching, 422, _NEW_ITEMS)
    if lacking := table.lacks(matching):
        return _page(visit, table, matching, 422, " ".join(lacking))
    try:
        return pending.changes.updated(table.confirm(matching, files, visit.scratch))
    except CdcLdError as error:
        return _page(visit, table, matching, 422, str(error))


def _requested_table(
    visit: Visit, files: Sequence[InputFile], options: ReadOptions, memory: Memory
) -> TableToMatch:
    key, _, sheet = request.form["table"].partition(":")
    for file in open_tables(files, options, visit.scratch):
        if file.key == key and sheet in map(str, range(len(file.sheets))):
            if table := table_to_match(file, int(sheet), options, memory):
                return table
            is_hidden = suggest.guess(file.sheets, options) is None
            raise BadRequest(
                str(suggest.no_suggestion(file.sheets if is_hidden else [file.sheets[int(sheet)]]))
            )
    raise BadRequest("The upload has no such table. Check it again.")


def _first_page(visit: Visit, table: TableToMatch, status: int = 200, others: int = 0) -> Response:
    """Return the form with the choices that it starts from."""
    table, typed = resumed(table, visit.remembered.load()), visit.shown["typed"]
    order = typed["date-order"] = table.options.date_order or table.date_order
    table = replace(table, options=replace(table.options, date_order=order))
    return _page(visit, table, table.start, status, others=others)


def _page(
    visit: Visit,
    table: TableToMatch,
    matching: Matching,
    status: int = 200,
    error: str | None = None,
    others: int = 0,
) -> Response:
    options, preview = table.options, table.preview(matching)
    has_counts = bool(matching.sources or matching.across_values)
    return visit.page(
        "columns",
        status,
        error=error,
        others=others,
        table=table,
        matching=matching,
        items=suggest.items_to_match(table.file.sheets, matching),
        preview=preview,
        # The check page asks about totals, and only it has the controls that those messages name.
        problems=[problem for problem in preview.problems if option("total") not in problem],
        lacks_beds=has_counts
        and matching.is_partial
        and options.rules == "cdc"
        and not options.merge,
        form=matching_form,
        suggest=suggest,
    )
