"""The step in which the sender matches a table's columns, previews the records, and confirms."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from flask import Response, request
from werkzeug.exceptions import BadRequest

from cdc_ld.formats.table import suggest
from cdc_ld.formats.table.suggest import Matching
from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.model.errors import CdcLdError
from cdc_ld.web.uploads import matching_form
from cdc_ld.web.uploads.confirmed import KnownLayout, mapping_name, mapping_text, stored_matching
from cdc_ld.web.uploads.memory import MAX_MAPPING_BYTES, Memory
from cdc_ld.web.uploads.options import Given
from cdc_ld.web.uploads.pending import PendingUpload
from cdc_ld.web.uploads.recall import recalled
from cdc_ld.web.uploads.tables import TableFile, open_tables, sender_mapping, subject
from cdc_ld.web.views.submit.visit import Visit

_NEW_ITEMS = "These choices give other things to match. Check them below, and confirm again."
_TOO_LARGE = "This table has too many columns to remember. Remove those that are not published."
_NO_FIT = "cdc-ld cannot find this table again by these headers. Give each column its own header."
_ALIKE = (
    "Another table in this upload has the same columns, under another title or name, so it may "
    "hold another measure. Send each of them on its own."
)


@dataclass(frozen=True, slots=True)
class _Table:
    """The sheet whose columns are matched, and the choices that its form starts from."""

    file: TableFile
    options: ReadOptions
    start: Matching
    known: KnownLayout | None
    in_use: str | None
    """The name of the sender's own mapping that reads the sheet now."""

    def subject(self, matching: Matching) -> str:
        """Return the words outside the header that say what the figures are."""
        first_row = matching.header_row - matching.header_rows + 1
        return subject(self.file.sheets[matching.sheet], first_row)

    def text(self, matching: Matching) -> str:
        """Return the mapping that these choices give."""
        return mapping_text(matching, self.known, self.subject(matching))

    def lacks(self, matching: Matching) -> list[str]:
        """Return what must be settled before these choices can be confirmed."""
        is_known = self.known and self.known.is_kept_by(matching)
        return [] if is_known else suggest.lacks(matching, self.options)


def ask(
    visit: Visit, pending: PendingUpload, files: Sequence[InputFile], unknown: Collection[str]
) -> Response | None:
    """Return the form for the first of the files named in `unknown` whose rows may be shown."""
    options = visit.options(pending.options, pending.memory)
    for file in open_tables(files, options, visit.scratch):
        is_unknown = file.name in unknown and not any(file.tables(options))
        if is_unknown and (table := _table(file, None, options, pending.memory)):
            return _page(visit, table, table.start, 422, others=len(unknown) - 1)
    return None


def answer(
    visit: Visit, pending: PendingUpload, files: Sequence[InputFile], given: Given
) -> Response | Memory:
    """Return the upload's changes with the confirmed mapping among them, or else the form."""
    form, options = request.form, visit.options(given, pending.memory)
    table = _requested_table(visit, files, options, pending.memory)
    # The selects are those of another sheet, or the form is only now asked for.
    if form.get("shown-table") != form["table"]:
        return _page(visit, table, table.start)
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
        return pending.changes.updated(_confirm(visit, table, matching, files, pending.memory))
    except (CdcLdError, ValueError) as error:
        return _page(visit, table, matching, 422, str(error))


def _requested_table(
    visit: Visit, files: Sequence[InputFile], options: ReadOptions, memory: Memory
) -> _Table:
    key, _, sheet = request.form["table"].partition(":")
    for file in open_tables(files, options, visit.scratch):
        if file.key == key and sheet in map(str, range(len(file.sheets))):
            if table := _table(file, int(sheet), options, memory):
                return table
            is_hidden = suggest.guess(file.sheets, options) is None
            raise BadRequest(
                str(suggest.no_suggestion(file.sheets if is_hidden else [file.sheets[int(sheet)]]))
            )
    raise BadRequest("The upload has no such table. Check it again.")


def _table(
    file: TableFile, sheet: int | None, options: ReadOptions, memory: Memory
) -> _Table | None:
    """Return a sheet to match, or None if it has no header or may be about patients."""
    start = matching_form.guessed(file.sheets, sheet, options)
    if start is None:
        return None
    in_use = sender_mapping(file.tables(options)[start.sheet])
    shared = file.tables(replace(options, sender_mappings=None))[start.sheet]
    known = matching_form.known_layout(start, shared)
    start = known.matching if known else start
    if in_use and (stored := stored_matching(memory.mappings[in_use])):
        start = matching_form.restored(file.sheets, stored, start, options)
    return _Table(file, options, start, known, in_use)


def _confirm(
    visit: Visit, table: _Table, matching: Matching, files: Sequence[InputFile], memory: Memory
) -> Memory:
    """Return the changes after which the sheet is read with these choices, and with no others."""
    name, text = mapping_name(matching, table.subject(matching)), table.text(matching)
    if len(text.encode()) > MAX_MAPPING_BYTES:
        raise CdcLdError(_TOO_LARGE)
    if not recalled(Memory({name: text}), files, table.options, visit.scratch).mappings[name]:
        raise CdcLdError(_ALIKE)
    changes, rival = {name: text}, table.in_use
    while True:
        changes = {rival: "", **changes} if rival else changes
        options = memory.updated(Memory(changes)).applied(table.options, visit.scratch)
        rival = sender_mapping(table.file.tables(options)[matching.sheet])
        if rival == name:
            return Memory(changes)
        if rival is None:
            raise CdcLdError(" ".join(_preview(table, matching).problems[:1]) or _NO_FIT)


def _preview(table: _Table, matching: Matching) -> suggest.Preview:
    if lacking := table.lacks(matching):
        return suggest.Preview(problems=tuple(lacking))
    try:
        text = table.text(matching)
    except ValueError as error:
        return suggest.Preview(problems=(f"These choices do not go together: {error}",))
    return suggest.preview(table.file.sheets, matching, table.options, mapping_text=text)


def _page(
    visit: Visit,
    table: _Table,
    matching: Matching,
    status: int = 200,
    error: str | None = None,
    others: int = 0,
) -> Response:
    options = table.options
    return visit.page(
        "columns",
        status,
        error=error,
        others=others,
        table=table,
        matching=matching,
        items=suggest.items_to_match(table.file.sheets, matching),
        preview=_preview(table, matching),
        lacks_beds=bool(matching.sources or matching.across_values)
        and matching.is_partial
        and options.rules == "cdc"
        and not options.merge,
        form=matching_form,
        suggest=suggest,
    )
