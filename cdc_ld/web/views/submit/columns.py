"""The step in which the sender matches a table's columns, previews the records, and confirms."""

from collections.abc import Collection, Sequence
from functools import partial

from flask import Response, request
from werkzeug.datastructures import MultiDict

from cdc_ld.formats.table import suggest
from cdc_ld.model.advice import option
from cdc_ld.model.entry import InputFile
from cdc_ld.web.uploads import matching_form
from cdc_ld.web.uploads.matching_step import ColumnsForm, MatchingStep
from cdc_ld.web.uploads.memory import Memory
from cdc_ld.web.uploads.options import Given
from cdc_ld.web.uploads.pending import PendingUpload
from cdc_ld.web.views.submit.visit import Visit


def ask(
    visit: Visit, pending: PendingUpload, files: Sequence[InputFile], unknown: Collection[str]
) -> Response | None:
    """Return the form for the first of the files named in `unknown` whose rows may be shown."""
    step = _step(visit, pending, files, pending.options)
    table = visit.isolation.run(files, partial(step.ask, unknown))
    return _page(visit, table, 422, others=len(unknown) - 1) if table else None


def answer(
    visit: Visit, pending: PendingUpload, files: Sequence[InputFile], given: Given
) -> Response | Memory:
    """Return the upload's changes with the confirmed mapping among them, or else the form."""
    step = _step(visit, pending, files, given)
    found = visit.isolation.run(files, partial(step.answer, MultiDict(request.form)))
    if isinstance(found, Memory):
        return pending.changes.updated(found)
    return _page(visit, found, 422 if found.error else 200)


def _step(
    visit: Visit, pending: PendingUpload, files: Sequence[InputFile], given: Given
) -> MatchingStep:
    options = visit.options(given, pending.memory)
    return MatchingStep(files, options, pending.memory, visit.remembered.load())


def _page(visit: Visit, table: ColumnsForm, status: int, others: int = 0) -> Response:
    options, matching, preview = table.options, table.matching, table.preview
    if table.is_first:
        visit.shown["typed"]["date-order"] = options.date_order
    has_counts = bool(matching.sources or matching.across_values)
    return visit.page(
        "columns",
        status,
        error=table.error,
        others=others,
        table=table,
        matching=matching,
        items=table.items,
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
