"""Tests of number formats under which a stored number is not what the analyst sees."""

import io

import openpyxl
import pytest
import xlwt
from odf import number, opendocument, style, table

from cdc_ld.formats.table.opening import open_sheets
from cdc_ld.model.entry import InputFile
from cdc_ld.settings import Settings
from tests.formats.tables import save

ACCOUNTING = '_(* #,##0_);_(* \\(#,##0\\);_(* "-"??_);_(@_)'
CASES = [
    (1, "0%", "100%"),
    (0.07, "0.00%", "7%"),
    (80, '0"%"', "80%"),
    (1046, "#,##0,", "1046 (its format shows it in thousands)"),
    (1046, '0.0,"K"', "1046 (its format shows it in thousands)"),
    (10001, "000000", "010001"),
    (10001, "00\\-0000", "01-0001"),
    (1234567, "000", "1234567"),
    (7, '"H"000', "H007"),
    (3, '[<5]"<5";0', "<5"),
    (5, '[<5]"<5";0', "5"),
    (3, ";;;", "3 (its format hides it)"),
    (0, ACCOUNTING, "0"),
    (0, "#,##0;-#,##0;", "0"),
    (1046, ACCOUNTING, "1046"),
    (-5, "#,##0;[Red](#,##0)", "-5"),
    (99.6, "0", "99.6"),
    (100, '0 "beds"', "100"),
    (1046, "0.00E+00", "1046"),
    (100, "@", "100"),
    (100, "m/d/yyyy", "1900-04-09"),
    (0, "h:mm", "00:00:00"),
]


def formatted_xlsx():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row, (value, code, _) in enumerate(CASES, 1):
        book.active.cell(row, 1, value).number_format = code
    book.save(stream)
    return stream.getvalue()


def formatted_xls():
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Beds")
    for row, (value, code, _) in enumerate(CASES):
        sheet.write(row, 0, value, xlwt.easyxf(num_format_str=code))
    book.save(stream)
    return stream.getvalue()


def cells(folder, content):
    [sheet], _ = open_sheets(InputFile("beds", save(folder, content)), Settings().limits)
    return [cell for _, row in sheet.rows() for cell in row]


@pytest.mark.parametrize("write", [formatted_xlsx, formatted_xls])
def test_a_cell_has_the_text_that_its_format_gives_it(write, tmp_path):
    assert cells(tmp_path, write()) == [text for _, _, text in CASES]


def test_the_number_styles_of_ods_do_the_same(tmp_path):
    book, stream = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    styles = {
        "padded": [number.Number(minintegerdigits=6, decimalplaces=0)],
        "scaled": [number.Number(displayfactor=1000)],
        "small": [number.Text(text="<5")],
        "masked": [number.Number(), style.Map(condition="value()<5", applystylename="N-small")],
    }
    for name, parts in styles.items():
        book.styles.addElement(own := number.NumberStyle(name=f"N-{name}"))
        for part in parts:
            own.addElement(part)
        cell = style.Style(name=name, family="table-cell", datastylename=f"N-{name}")
        book.automaticstyles.addElement(cell)
    book.spreadsheet.addElement(sheet := table.Table(name="Beds"))
    sheet.addElement(table.TableColumn(defaultcellstylename="padded"))
    sheet.addElement(row := table.TableRow())
    row.addElement(table.TableCell(valuetype="float", value=10001))
    row.addElement(table.TableCell(valuetype="percentage", value=1))
    for name, value in [("scaled", 1046), ("masked", 3), ("masked", 5)]:
        row.addElement(table.TableCell(valuetype="float", value=value, stylename=name))
    book.write(stream)
    thousands = "1046 (its format shows it in thousands)"
    assert cells(tmp_path, stream.getvalue()) == ["010001", "100%", thousands, "<5", "5"]


def test_a_percentage_is_not_published_as_a_count(refusal):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["facilityId", "collectionDate", "numBeds", "numBedsOcc"])
    book.active.append(["101", "2024-03-04", 100, 1])
    book.active["D2"].number_format = "0%"
    book.save(stream)
    assert 'numBedsOcc is "100%"' in refusal(stream.getvalue())
