"""`TableToMatch`: a sheet whose columns the sender matches, and what their choices give."""

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from cdc_ld.formats.table import suggest
from cdc_ld.formats.table.mapped import read_mapped
from cdc_ld.formats.table.mapping_file import parse_mapping
from cdc_ld.formats.table.suggest import Matching
from cdc_ld.model.entry import DateOrder, Entry, InputFile, ReadOptions
from cdc_ld.model.errors import CdcLdError
from cdc_ld.web.uploads import confirmed, matching_form
from cdc_ld.web.uploads.circumstances import circumstances, common
from cdc_ld.web.uploads.known_layout import KnownLayout, known_layout
from cdc_ld.web.uploads.memory import MAX_MAPPING_BYTES, NAME_PREFIX, Memory
from cdc_ld.web.uploads.recall import fitted, suits
from cdc_ld.web.uploads.tables import TableFile, sender_mapping, subject

_TOO_LARGE = "This table has too many columns to remember. Remove those that are not published."
_NO_FIT = "cdc-ld cannot find this table again by these headers. Give each column its own header."
_ALIKE = (
    "Another table in this upload has the same headers, under another title or name or in other "
    "places, so it may hold other figures. Go back, and send each file or sheet on its own."
)


@dataclass(frozen=True, slots=True)
class TableToMatch:
    """One sheet of an upload, with the choices that its form starts from."""

    file: TableFile
    options: ReadOptions
    memory: Memory
    start: Matching
    known: KnownLayout | None
    in_use: str | None
    """The name of the sender's own mapping that reads the sheet now."""
    date_order: DateOrder | None
    """The order of day and month that the sheet's present mapping states."""

    def lacks(self, matching: Matching) -> list[str]:
        """Return what must be settled before these choices can be confirmed."""
        is_known = self.known and self.known.is_kept_by(matching)
        return [] if is_known else suggest.lacks(matching, self.options)

    def preview(self, matching: Matching) -> suggest.Preview:
        """Return the first records that these choices give, or what stops them."""
        if lacking := self.lacks(matching):
            return suggest.Preview(problems=tuple(lacking))
        try:
            text = self._text(matching)
        except CdcLdError as error:
            return suggest.Preview(problems=(str(error),))
        return suggest.preview(self.file.sheets, matching, self.options, mapping_text=text)

    def confirm(self, matching: Matching, files: Sequence[InputFile]) -> Memory:
        """Return the changes after which the sheet is read with these choices, and no others.

        `files` are all those of the upload. Raises CdcLdError if the choices cannot be used.
        """
        name, text = self._mapping(matching, files)
        changes = {name: confirmed.with_date_order(text, self._proven_order(text))}
        rival, scratch = self.in_use, Path(tempfile.mkdtemp())
        while True:
            changes = {rival: "", **changes} if rival else changes
            options = self.memory.updated(Memory(changes)).applied(self.options, scratch)
            rival = sender_mapping(self.file.tables(options)[matching.sheet])
            if rival == name:
                return Memory(changes)
            if rival is None:
                raise CdcLdError(" ".join(self.preview(matching).problems[:1]) or _NO_FIT)

    def _mapping(self, matching: Matching, files: Sequence[InputFile]) -> tuple[str, str]:
        """Return the name and the text of the mapping, which say what tables it is for."""
        text = self._text(matching)
        if len(text.encode()) > MAX_MAPPING_BYTES:
            raise CdcLdError(_TOO_LARGE)
        trial = Memory({NAME_PREFIX: text})
        tables = [table for _, table in fitted(trial, files, self.options)]
        if not tables:
            raise CdcLdError(" ".join(self.preview(matching).problems[:1]) or _NO_FIT)
        found = common(list(map(circumstances, tables)))
        if not found or not all(suits(text, table) for table in tables):
            raise CdcLdError(_ALIKE)
        name = confirmed.mapping_name(matching, self._subject(matching), found.kind)
        return name, text.rstrip() + found.as_comment()

    def _subject(self, matching: Matching) -> str:
        first_row = matching.header_row - matching.header_rows + 1
        return subject(self.file.sheets[matching.sheet], first_row)

    def _text(self, matching: Matching) -> str:
        try:
            text = confirmed.mapping_text(matching, self.known, self._subject(matching))
            parse_mapping("", text)
        except ValueError as error:
            raise CdcLdError(f"These choices do not go together: {error}") from None
        return text

    def _proven_order(self, text: str) -> DateOrder | None:
        """Return "dmy" if the file's own dates show that the day is first."""
        with suppress(CdcLdError):
            options = replace(self.options, date_order=None)
            for each in read_mapped(self.file.sheets, [parse_mapping("", text)], options) or ():
                if isinstance(each, Entry):
                    return "dmy" if each.layout.date_order == "dmy" else None
        return None


def table_to_match(
    file: TableFile, sheet: int | None, options: ReadOptions, memory: Memory
) -> TableToMatch | None:
    """Return a sheet, or the likeliest; or None if it has no header or may be about patients."""
    start = matching_form.guessed(file.sheets, sheet, options)
    if start is None:
        return None
    present = file.tables(options)[start.sheet]
    in_use = sender_mapping(present)
    shared = file.tables(replace(options, sender_mappings=None))[start.sheet] if in_use else present
    known = known_layout(file.sheets, start.sheet, shared, options)
    if known:
        codes = dict.fromkeys((*known.matching.suppressed, *start.suppressed))
        start = replace(known.matching, suppressed=tuple(codes))
    if in_use and (stored := confirmed.stored_matching(memory.mappings[in_use])):
        start = matching_form.restored(file.sheets, stored, start, options)
    order = present.flat.mapping.date_order if present else None
    return TableToMatch(file, options, memory, start, known, in_use, order)
