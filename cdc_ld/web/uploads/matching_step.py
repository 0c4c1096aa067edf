"""Works out the form for a table's columns. It opens the upload, so it runs in a worker process."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import BadRequest

from cdc_ld.formats.table import suggest
from cdc_ld.formats.table.suggest import Matching
from cdc_ld.model.entry import InputFile, ReadOptions
from cdc_ld.model.errors import CdcLdError
from cdc_ld.web.uploads import matching_form
from cdc_ld.web.uploads.earlier import resumed
from cdc_ld.web.uploads.memory import Memory
from cdc_ld.web.uploads.table_to_match import TableToMatch, table_to_match
from cdc_ld.web.uploads.tables import open_tables

_NEW_ITEMS = "These choices give other things to match. Check them below, and confirm again."


@dataclass(frozen=True, slots=True)
class ColumnsForm:
    """What the form shows of one table."""

    file_key: str
    file_name: str
    sheet_names: Sequence[str | None]
    options: ReadOptions
    is_confirmed: bool
    """Whether the table is now read with a mapping of the sender's own."""
    known_title: str | None
    """The title of the built-in or site mapping that fits the table."""
    replaces_known: bool
    matching: Matching
    items: Sequence[suggest.Item]
    preview: suggest.Preview
    error: str | None
    is_first: bool
    """Whether it has the choices that it starts from, and not posted ones."""


@dataclass(frozen=True, slots=True)
class MatchingStep:
    """An upload whose columns are being matched."""

    files: Sequence[InputFile]
    options: ReadOptions
    memory: Memory
    """The mappings and answers that the upload is read with."""
    remembered: Memory
    """All that the site remembers for the sender's token."""

    def ask(self, unknown: Collection[str]) -> ColumnsForm | None:
        """Return the form for the first of the files named in `unknown` whose rows may be shown."""
        for file in open_tables(self.files, self.options):
            is_unknown = file.name in unknown and not any(file.tables(self.options))
            if is_unknown and (table := table_to_match(file, None, self.options, self.memory)):
                return self._first_form(table)
        return None

    def answer(self, form: MultiDict[str, str]) -> ColumnsForm | Memory:
        """Return the changes that the posted form confirms, or else the form to show."""
        table = self._requested_table(form["table"])
        # The selects are those of another sheet, or the form is only now asked for.
        if form.get("shown-table") != form["table"]:
            return self._first_form(table)
        try:
            matching = matching_form.posted(table.file.sheets, table.start, form, self.options)
        except CdcLdError as error:
            return _form(table, matching_form.kept(table.start, form), str(error))
        if "confirm" not in form:
            return _form(table, matching)
        if not matching_form.is_all_posted(matching, form):
            return _form(table, matching, _NEW_ITEMS)
        if lacking := table.lacks(matching):
            return _form(table, matching, " ".join(lacking))
        try:
            return table.confirm(matching, self.files)
        except CdcLdError as error:
            return _form(table, matching, str(error))

    def _requested_table(self, requested: str) -> TableToMatch:
        key, _, sheet = requested.partition(":")
        for file in open_tables(self.files, self.options):
            if file.key == key and sheet in map(str, range(len(file.sheets))):
                if table := table_to_match(file, int(sheet), self.options, self.memory):
                    return table
                is_hidden = suggest.guess(file.sheets, self.options) is None
                sheets = file.sheets if is_hidden else [file.sheets[int(sheet)]]
                raise BadRequest(str(suggest.no_suggestion(sheets)))
        raise BadRequest("The upload has no such table. Check it again.")

    def _first_form(self, table: TableToMatch) -> ColumnsForm:
        table = resumed(table, self.remembered)
        order = table.options.date_order or table.date_order
        table = replace(table, options=replace(table.options, date_order=order))
        return replace(_form(table, table.start), is_first=True)


def _form(table: TableToMatch, matching: Matching, error: str | None = None) -> ColumnsForm:
    return ColumnsForm(
        file_key=table.file.key,
        file_name=table.file.name,
        sheet_names=[sheet.name for sheet in table.file.sheets],
        options=table.options,
        is_confirmed=bool(table.in_use),
        known_title=table.known.mapping.title if table.known else None,
        replaces_known=bool(table.known and not table.known.is_kept_by(matching)),
        matching=matching,
        items=suggest.items_to_match(table.file.sheets, matching),
        preview=table.preview(matching),
        error=error,
        is_first=False,
    )
