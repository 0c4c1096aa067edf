"""Tests of reading workbooks: error cells, formulas, hidden sheets, distant cells and damage."""

import io
import re
import zipfile

import openpyxl
import pytest
import xlsxwriter
from odf import table, text

from tests.formats.tables import (
    CLEAN,
    as_ods,
    as_xls,
    as_xlsx,
    as_xlsxwriter,
    messages,
    values,
)

HEADER = ["facilityId", "collectionDate", "numBeds", "numBedsOcc"]
ROW = ["1", "2020-05-29", 10]
CALCEXT = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"


def rezipped(content, member, old, new):
    """Return a zip file with `old` replaced by `new` in one member."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(stream, "w") as copy:
        assert old in source.read(member)
        for name in source.namelist():
            data = source.read(name)
            copy.writestr(name, data.replace(old, new) if name == member else data)
    return stream.getvalue()


def xlsx_error(error):
    """Return an xlsx workbook whose last cell is this error."""
    return as_xlsx([HEADER, [*ROW, error]])


def xls_error(error):
    """Return an xls workbook whose last cell is this error."""
    code = {"#DIV/0!": 0x07, "#N/A": 0x2A}[error]
    return as_xls([HEADER, ROW], lambda sheet: sheet.row(1).set_cell_error(3, code))


def ods_error(error):
    """Return an ods workbook whose last cell is this error.

    LibreOffice writes an error as an empty string, with an attribute in its own namespace.
    """
    cell = table.TableCell(formula="of:=1/0", valuetype="string", stringvalue="")
    cell.addElement(text.P(text=error))
    marked = f'xmlns:calcext="{CALCEXT}" calcext:value-type="error" table:formula'.encode()
    return rezipped(as_ods([HEADER, [*ROW, cell]]), "content.xml", b"table:formula", marked)


@pytest.mark.parametrize("workbook", [xlsx_error, xls_error, ods_error])
def test_an_error_cell_refuses_its_row(workbook, refusal):
    message = refusal(workbook("#DIV/0!"))
    assert re.search(r'row 2: sheet "\w+": numBedsOcc is "#DIV/0!", which is a spread', message)


@pytest.mark.parametrize("workbook", [xlsx_error, xls_error, ods_error])
def test_the_not_available_error_is_a_blank(workbook, publish, site):
    assert publish(workbook("#N/A")).added == 1
    assert values(site, "schema:cvdNumBedsOcc") == []


def test_an_error_in_a_column_that_is_not_read_does_no_harm(publish):
    assert publish(as_xlsx([[*HEADER, "Share"], [*ROW, 5, "#DIV/0!"]])).added == 1


@pytest.mark.parametrize(
    "content",
    [
        as_xlsx([HEADER, [*ROW, "=C2-1"]]),
        as_xlsxwriter([HEADER, [*ROW, "=C2-1"]]),
        as_ods([HEADER, [*ROW, table.TableCell(formula="of:=[.C2]-1")]]),
    ],
    ids=["no result", "zero for a result", "ods"],
)
def test_a_formula_that_was_never_calculated_refuses_its_row(content, refusal):
    assert "is a formula with no result" in refusal(content)


def test_a_calculated_formula_gives_its_result(publish, site):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        sheet.write_row(1, 0, ROW)
        sheet.write_formula("D2", "=C2-10", value=0)
    publish(rezipped(stream.getvalue(), "xl/workbook.xml", b' fullCalcOnLoad="1"', b""))
    assert values(site, "schema:cvdNumBedsOcc") == [0]


def test_floating_point_dust_is_no_fraction(publish, site):
    publish(as_xls([HEADER, [*ROW, 0.1 * 3 * 10]]))
    assert values(site, "schema:cvdNumBedsOcc") == [3]


def test_an_id_that_was_rounded_to_fifteen_digits_is_refused(refusal):
    assert "rounded this id" in refusal(as_xlsx([HEADER, [5e123, *ROW[1:]]]))


def test_a_hidden_sheet_is_skipped_with_a_warning(publish):
    book, stream = openpyxl.load_workbook(io.BytesIO(as_xlsx([HEADER, ROW], CLEAN))), io.BytesIO()
    book.worksheets[1].sheet_state = "hidden"
    book.save(stream)
    summary = publish(stream.getvalue())
    assert summary.added == 1
    assert "hidden sheet" in messages(summary.warnings)


def test_an_error_names_its_sheet_and_the_row_that_the_spreadsheet_shows(refusal):
    content = as_xlsx([HEADER, ROW], [[], [], HEADER, ["2", "soon", 10]])
    assert 'row 4: sheet "Sheet1": collectionDate is "soon"' in refusal(content)


def test_dates_in_two_orders_are_named_with_their_sheets(refusal):
    message = refusal(as_xlsx([HEADER, ["1", "5/29/2020", 10]], [HEADER, ["1", "30/5/2020", 10]]))
    assert '"5/29/2020" in sheet "Sheet" row 2' in message
    assert '"30/5/2020" in sheet "Sheet1" row 2' in message


def test_a_far_off_cell_in_xlsx_is_refused_by_name(refusal):
    content = as_xlsx([HEADER, ROW, ["x"]])
    content = rezipped(content, "xl/worksheets/sheet1.xml", b'r="A3"', b'r="T1000000"')
    assert "with the cell T1000000" in refusal(content)


def padded(cell):
    """Return an ods workbook in which `cell` is repeated for a million rows."""

    def finish(sheet):
        sheet.addElement(row := table.TableRow(numberrowsrepeated=1_000_000))
        row.addElement(cell)

    return as_ods([HEADER, ROW], finish)


def test_a_cell_repeated_a_million_rows_down_in_ods_is_refused_by_name(refusal):
    cell = table.TableCell(valuetype="float", value=1, numbercolumnsrepeated=20)
    assert "with the cell T1000002" in refusal(padded(cell))


def test_the_empty_cells_with_which_ods_pads_a_sheet_do_no_harm(publish):
    assert publish(padded(table.TableCell(numbercolumnsrepeated=16384))).added == 1


def test_a_far_off_cell_in_xls_is_reported(refusal):
    content = as_xls([HEADER, ROW], lambda sheet: sheet.write(65535, 255, "x"))
    assert "row 65536" in refusal(content)


@pytest.mark.parametrize("write", [as_xlsx, as_xls, as_ods])
def test_a_workbook_cut_short_is_called_damaged(write, refusal):
    content = write(CLEAN)
    assert "damaged" in refusal(content[: len(content) // 4])


def test_a_word_document_is_refused_with_advice(refusal):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("word/document.xml", "<document/>")
    assert "Save the table as xlsx or CSV" in refusal(stream.getvalue())
