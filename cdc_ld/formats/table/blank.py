"""Blank templates for an analyst to fill in."""

import io

import xlsxwriter

from cdc_ld.formats.table.writer import STANDARD_COLUMNS
from cdc_ld.kinds.daily.terms import COLLECTION_DATE, DAILY_FIELDS, FACILITY_ID

_HELP = {
    **{f.name: f"{f.label}. {f.definition}" for f in (*DAILY_FIELDS.values(), FACILITY_ID)},
    COLLECTION_DATE.name: f"Required. {COLLECTION_DATE.definition}",
    "facilityName": "The hospital's name.",
}
_DATE_COLUMN = STANDARD_COLUMNS.index(COLLECTION_DATE.name)
_LAST_ROW = 5000


def blank_csv() -> bytes:
    """Return a CSV template, which has only the header row of CDC's columns."""
    return (",".join(STANDARD_COLUMNS) + "\r\n").encode()


def blank_workbook() -> bytes:
    """Return an xlsx template with CDC's columns.

    Ids are formatted as text, to keep leading zeros. Each header has a comment that explains it.
    """
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet("Daily counts")
        heading = book.add_format({"bold": True, "bg_color": "#DCECEE", "bottom": 1})
        text, day = (book.add_format({"num_format": code}) for code in ("@", "yyyy-mm-dd"))
        for index, name in enumerate(STANDARD_COLUMNS):
            style = text if index < _DATE_COLUMN else day if index == _DATE_COLUMN else None
            sheet.set_column(index, index, max(len(name) + 4, 14), style)
            sheet.write_string(0, index, name, heading)
            sheet.write_comment(0, index, _HELP[name], {"x_scale": 2})
        whole = {
            "validate": "integer",
            "criteria": ">=",
            "value": 0,
            "error_message": "Enter a whole number, or leave the cell blank if it is not known.",
        }
        sheet.data_validation(1, _DATE_COLUMN + 1, _LAST_ROW, len(STANDARD_COLUMNS) - 1, whole)
        sheet.freeze_panes(1, 0)
    return stream.getvalue()
