"""One valid table, helpers that save it in each format, and helpers that query the site."""

import csv
import io
from datetime import date, datetime

import openpyxl
import xlsxwriter
import xlwt
from odf import opendocument, table, text

from tests.support import rows

HEADER = ["facilityId", "facilityName", "collectionDate", "numBeds", "numBedsOcc", "numICUBeds"]
CLEAN = [
    HEADER,
    ["12345", "Hôpital Saint-René", date(2020, 5, 9), 1046, 900, 20],
    ["12345", "Hôpital Saint-René", date(2020, 5, 29), 1046, 1001, None],
    ["ccn-010001", 'Elm "East", Ward; B', date(2020, 6, 1), 125, 100, 0],
]


def as_text(grid=CLEAN, **dialect):
    """Return the rows as delimited text."""
    stream = io.StringIO()
    csv.writer(stream, **{"lineterminator": "\n", **dialect}).writerows(grid)
    return stream.getvalue()


def as_xlsx(*grids):
    """Return an xlsx workbook written by openpyxl, with one sheet for each grid."""
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for grid in grids:
        sheet = book.create_sheet()
        for row in grid:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def as_xlsxwriter(grid, **options):
    """Return an xlsx workbook written by XlsxWriter."""
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"default_date_format": "d-mmm-yy", **options}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(grid):
            sheet.write_row(number, 0, row)
    return stream.getvalue()


def as_xls(grid, finish=lambda sheet: None):
    """Return an xls workbook. `finish` can change the sheet before it is saved."""
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Beds"), xlwt.easyxf(num_format_str="M/D/YY")
    for number, row in enumerate(grid):
        for column, value in enumerate(row):
            if value is not None:
                sheet.write(number, column, value, *[dated] * isinstance(value, date))
    finish(sheet)
    book.save(stream)
    return stream.getvalue()


def as_ods(grid, finish=lambda sheet: None):
    """Return an ods workbook. `finish` can change the sheet before it is saved."""
    book, stream = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    sheet = table.Table(name="Beds")
    for values in grid:
        sheet.addElement(row := table.TableRow())
        for value in values:
            row.addElement(_ods_cell(value))
    finish(sheet)
    book.spreadsheet.addElement(sheet)
    book.write(stream)
    return stream.getvalue()


def _ods_cell(value):
    if isinstance(value, date | datetime):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if isinstance(value, int | float):
        return table.TableCell(valuetype="float", value=value)
    if not isinstance(value, str):
        return value or table.TableCell()
    cell = table.TableCell(valuetype="string")
    cell.addElement(text.P(text=value))
    return cell


def save(folder, content, name="beds.csv"):
    """Write text or bytes to a file in `folder`, and return its path."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def triples(site):
    """Return the site's triples about hospitals and reports, without their provenance."""
    return {
        (str(s), str(p), o)
        for s, p, o in site.graph
        if "/hospitals/" in s and not p.endswith(("datePosted", "#submission"))
    }


def values(site, term):
    """Return every value of a property, sorted."""
    prefixes = "PREFIX schema: <http://schema.org/> PREFIX cap: <https://w3id.org/cdc-ld/ns#>"
    return sorted(value for (value,) in rows(site, f"{prefixes} SELECT ?v {{ ?s {term} ?v }}"))


def messages(problems):
    """Return the problems as text, one on each line."""
    return "\n".join(map(str, problems))
