"""Opens a table file as sheets, whatever its container."""

from collections.abc import Sequence

from cdc_ld.formats.table.delimited import delimited_sheet
from cdc_ld.formats.table.json_records import is_json, json_sheet
from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.formats.table.workbooks.reader import is_workbook, workbook_sheets
from cdc_ld.model.advice import option
from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem


def open_sheets(
    file: InputFile, limits: Limits, names: Sequence[str] = ()
) -> tuple[list[Sheet], list[Problem]]:
    """Return a file's sheets, of which there is at least one, and warnings about the file.

    `names` picks sheets of a workbook, which must have them all. Any other file is read whole.
    """
    if not is_workbook(file):
        sheet = json_sheet(file, limits) if is_json(file) else delimited_sheet(file, limits)
        note = f"it is no workbook, so {option('sheet')} does not apply, and all of it is read."
        return [sheet], [sheet.location.warning("skipped-sheet", note)] if names else []
    sheets, notes = workbook_sheets(file, limits, names)
    if not sheets:
        why = "".join(f" {note.message[0].upper()}{note.message[1:]}" for note in notes)
        what = "there is nothing to read." if names else "the workbook is empty."
        raise UnreadableError(file.name, "no-data", what + why)
    return sheets, notes
