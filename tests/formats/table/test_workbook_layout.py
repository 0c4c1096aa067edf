"""Tests of a workbook's merged cells, and of picking its sheets by name."""

import io

import openpyxl
import pytest
from odf import office, style, table, text
from odf.opendocument import OpenDocumentSpreadsheet

from cdc_ld.formats.table.merged_cells import filled
from cdc_ld.formats.table.opening import open_sheets
from cdc_ld.formats.table.sheet import MergedRange
from cdc_ld.model.entry import InputFile
from cdc_ld.model.errors import UnreadableError
from cdc_ld.settings import Settings
from tests.formats.table.test_workbook import rezipped
from tests.formats.tables import as_ods, as_xls, as_xlsx, save

GRID = [["a", "old", "b"], ["old", "old", "c"]]


@pytest.fixture
def opened(tmp_path):
    """Return a function that returns the sheets of a file, and the warnings."""
    return lambda content, *names: open_sheets(
        InputFile("beds", save(tmp_path, content)), Settings().limits, names
    )


def merged_xlsx(*ranges):
    listed = "".join(f'<mergeCell ref="{each}"/>' for each in ranges)
    new = f"</sheetData><mergeCells>{listed}</mergeCells>".encode()
    return rezipped(as_xlsx(GRID), "xl/worksheets/sheet1.xml", b"</sheetData>", new)


def merged_ods(rows, columns):
    first = table.TableCell(
        valuetype="string", numberrowsspanned=rows, numbercolumnsspanned=columns
    )
    first.addElement(note := office.Annotation())
    note.addElement(text.P(text="a comment"))
    first.addElement(text.P(text="a"))
    covered = table.CoveredTableCell(valuetype="float", value=5, numbercolumnsrepeated=2)
    return as_ods([[first, table.CoveredTableCell(), "b"], [covered, "c"]])


def merged_xls(rows, columns):
    return as_xls(GRID, lambda sheet: sheet.merged_ranges.append((0, rows - 1, 0, columns - 1)))


@pytest.mark.parametrize(
    "content",
    [merged_xlsx("A1:B2"), merged_xls(2, 2), merged_ods(2, 2)],
    ids=["xlsx", "xls", "ods"],
)
def test_only_the_first_cell_of_a_merged_block_has_text(content, opened):
    [sheet], _ = opened(content)
    assert sheet.merged == (MergedRange(1, 2, 0, 1),)
    assert list(sheet.rows()) == [(1, ["a", "", "b"]), (2, ["", "", "c"])]
    assert sheet.location.part == f'sheet "{sheet.name}"'


@pytest.mark.parametrize(
    "content",
    [merged_xlsx(*["A1:XFD1048576"] * 5000), merged_xls(65536, 256), merged_ods(10**9, 10**9)],
    ids=["xlsx", "xls", "ods"],
)
def test_huge_and_overlapping_blocks_are_cut_to_the_filled_cells(content, opened):
    [sheet], _ = opened(content)
    assert sheet.merged == (MergedRange(1, 2, 0, 2),)
    assert len(list(sheet.rows())) == 2


def three_xlsx():
    """Return a workbook with the sheets Beds, Old (hidden), and Stray, which cannot be loaded."""
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.title, book.active["A1"] = "Beds", 1
    book.create_sheet("Old").sheet_state = "hidden"
    book["Old"]["A1"] = 2
    book.create_sheet("Stray")["XFD1000000"] = 3
    book.save(stream)
    return stream.getvalue()


def three_ods():
    """Return the same workbook as `three_xlsx`."""
    book, stream = OpenDocumentSpreadsheet(), io.BytesIO()
    book.automaticstyles.addElement(hidden := style.Style(name="Old", family="table"))
    hidden.addElement(style.TableProperties(display="false"))
    for value, (name, size) in enumerate([("Beds", 1), ("Old", 1), ("Stray", 10**6)], 1):
        book.spreadsheet.addElement(sheet := table.Table(name=name, stylename=name))
        sheet.addElement(row := table.TableRow(numberrowsrepeated=size))
        row.addElement(table.TableCell(valuetype="float", value=value, numbercolumnsrepeated=size))
    book.write(stream)
    return stream.getvalue()


@pytest.mark.parametrize("write", [three_xlsx, three_ods])
def test_named_sheets_are_read_even_if_hidden_and_the_others_do_no_harm(write, opened):
    with pytest.raises(UnreadableError, match='sheet "Stray": there are more than 1,000 columns'):
        opened(write())
    sheets, notes = opened(write(), "OLD", "beds ")
    assert [(s.name, *s.rows()) for s in sheets] == [("Beds", (1, ["1"])), ("Old", (1, ["2"]))]
    assert not notes


@pytest.mark.parametrize("write", [three_xlsx, three_ods])
def test_an_unknown_sheet_is_an_error_that_lists_the_sheets(write, opened):
    listed = r'no sheet "ICU"\. Its sheets are "Beds", "Old" \(hidden\), "Stray"\.'
    with pytest.raises(UnreadableError, match=listed):
        opened(write(), "Beds", "ICU")


def test_a_hidden_xls_sheet_is_read_only_if_it_is_named(opened):
    content = as_xls(GRID, lambda sheet: setattr(sheet, "visibility", 1))
    with pytest.raises(UnreadableError, match='hidden sheet "Beds" is skipped'):
        opened(content)
    assert opened(content, "beds")[0][0].name == "Beds"


def test_a_file_with_no_sheets_is_read_whole_with_a_warning(opened):
    [sheet], [note] = opened("a,b\n", "Beds")
    assert list(sheet.rows()) == [(1, ["a", "b"])]
    assert "it is no workbook" in note.message


GROUPED = [["Beds", "ICU"], ["", "Beds", "Occupied"]]


def grouped_ods():
    group = table.TableCell(valuetype="string", numbercolumnsspanned=2)
    group.addElement(text.P(text="ICU"))
    return as_ods([["Beds", group, table.CoveredTableCell()], GROUPED[1]])


@pytest.mark.parametrize(
    "content",
    [as_xls(GROUPED, lambda sheet: sheet.merged_ranges.append((0, 0, 1, 2))), grouped_ods()],
    ids=["xls", "ods"],
)
def test_the_last_group_of_a_header_covers_its_last_column(content, opened):
    [sheet], _ = opened(content)
    assert next(filled(sheet).rows()) == (1, ["Beds", "ICU", "ICU"])
