"""Tests of wide and long tables, headers of several rows, merged cells and dates from outside."""

import io
from datetime import date, datetime

import openpyxl
import pytest

from tests.formats.tables import as_text, messages, values
from tests.support import rows

WHO = '[columns]\nfacilityName = "Hospital"\n'
FIGURES = 'numBeds = "Beds"\nnumBedsOcc = "Occupied"\n'
DAY = 'collectionDate = "Date"\n'
LONG = f'measure_column = "Measure"\nvalue_column = "Value"\n{WHO}{DAY}{FIGURES}'
WIDE = f'across = "collectionDate"\nmeasure_column = "Measure"\n{WHO}{FIGURES}'
ONE_MEASURE = f'across = "collectionDate"\nacross_values = "numBeds"\n{WHO}'
UNDATED = [["facilityId", "numBeds"], [101, 100]]
MARCH_4, MARCH_5 = date(2024, 3, 4), date(2024, 3, 5)


def workbook(sheets, merged=()):
    """Return an xlsx workbook with these grids, by name. `merged` is for the first sheet."""
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, grid in sheets.items():
        sheet = book.create_sheet(name)
        for row in grid:
            sheet.append(row)
    for block in merged:
        book.worksheets[0].merge_cells(block)
    book.save(stream)
    return stream.getvalue()


def figures(site, *names):
    """Return each record's figures, in order of the first."""
    patterns = " ".join(f"OPTIONAL {{ ?r schema:cvdNum{name} ?{name} }}" for name in names)
    query = f"SELECT ?{' ?'.join(names)} {{ ?r a schema:CDCPMDRecord {patterns} }}"
    return sorted(map(tuple, rows(site, f"PREFIX schema: <http://schema.org/> {query}")))


def days(site):
    return values(site, "schema:cvdCollectionDate")


def long_table(*lines, head="Hospital,Date,Measure,Value"):
    return head + "\n" + "".join(f"Alder General,{line}\n" for line in lines)


def test_a_title_and_unread_columns_do_not_disturb_a_wide_table(publish, site):
    content = "Open beds by day\nCode,Hospital,2024-03-04,2024-03-05,Mean\nA,Alder,100,101,100.5\n"
    summary = publish(content, toml=ONE_MEASURE)
    assert (values(site, "schema:cvdNumBeds"), days(site)) == ([100, 101], [MARCH_4, MARCH_5])
    assert [p.field for p in summary.warnings] == ["Code", "Mean"]


def test_a_blank_day_in_a_wide_table_gives_no_record(publish, site):
    assert publish("Hospital,3/4/24,3/5/24,3/6/24\nAlder,,101,NA\n", toml=ONE_MEASURE).added == 1


def test_the_headers_of_a_wide_table_prove_the_date_order(publish, site):
    publish("Hospital,04/03/2024,13/03/2024\nAlder,1,2\n", toml=ONE_MEASURE)
    assert days(site) == [MARCH_4, date(2024, 3, 13)]


def test_a_figure_may_stand_beside_the_dates(publish, site):
    toml = ONE_MEASURE.replace("numBeds", "numBedsOcc") + 'numBeds = "Beds"'
    publish("Hospital,Beds,2024-03-04,2024-03-05\nAlder,100,80,82\n", toml=toml)
    assert figures(site, "Beds", "BedsOcc") == [(100, 80), (100, 82)]


def test_a_header_may_hold_both_the_measure_and_the_date(publish, site):
    content = "Hospital,Beds 2024-03-04,Occupied (2024-03-04)\nAlder,100,80\n"
    publish(content, toml=f'across = "collectionDate"\n{WHO}{FIGURES}')
    assert figures(site, "Beds", "BedsOcc") == [(100, 80)]


@pytest.mark.parametrize(
    ("content", "toml", "error"),
    [
        ("Hospital,2024-03-04,2024-03-32\nAlder,1,2\n", ONE_MEASURE, "row 2: column C: "),
        ("Hospital,2024-03-04,Mar 5\nAlder,1,2\n", ONE_MEASURE, '"Mar 5"'),
        ("Hospital,2024-03-04,4 Mar 2024\nAlder,1,2\n", ONE_MEASURE, "in B2 and C2"),
        ("Hospital,45355\nAlder,1\nHospital,45356\nBirch,2\n", ONE_MEASURE, "a second header"),
        ("Hospital,2024-03-04,2024-03-05\nAlder,1,046,7\n", ONE_MEASURE, "the row has 4 cells"),
        ("Hospital,Ward,2024-03-04\nAlder,E,9\nAlder,W,9\n", ONE_MEASURE, "differ in Ward"),
        ("Hospital,3/4/24,Change since 3/1/24\nAlder,100,3\n", ONE_MEASURE, "different measures"),
        (",Beds,Used\nHospital,3/4/24,3/5/24\nAlder,100,80\n", ONE_MEASURE, "different measures"),
        ("Hospital,3/4/24\nAlder,1\nWeek 2,3/11/24\nBirch,2\n", ONE_MEASURE, "a second header"),
        (
            "Hospital,Date,Beds,Occupied\n,,(n),(%)\nA,3/4/24,99,80\n",
            WHO + DAY + FIGURES,
            "percent",
        ),
        (
            "Hospital,Date,Beds,,ICU,\nName,,Used,Total,Used,Total\nAlder,3/4/24,80,100,8,10\n",
            f'{WHO}{DAY}numBeds = "Beds"',
            '"Beds / Total"',
        ),
        (
            long_table(
                "3/4/24,Beds,9,E", "3/4/24,Occupied,1,W", head="Hospital,Date,Measure,Value,Ward"
            ),
            LONG,
            "differ in Ward",
        ),
        (
            "Hospital,Date,Beds 18\nAlder,3/4/24,20\n",
            f'{WHO}{DAY}numBeds = {{ add = ["Beds <18", "Beds >18"] }}',
            '"Beds >18"',
        ),
        (
            "Date,Measure,Value\n3/4/24,Hospital,A\n3/4/24,Beds,1\n",
            LONG,
            'row 1: the mapping my needs "Hospital"',
        ),
        ("Hospital,Measure,2024-03-04\nAlder,Cots,1\n", WIDE, 'measures are "Cots"'),
        (long_table("3/4/24,Beds,9", "3/4/24,Occupied,x1"), LONG, 'row 3: Occupied is "x1"'),
        (long_table("3/4/24,Beds,9", "3/4/24,Occupied,10"), LONG, "row 3: Occupied is 10, more"),
        (long_table("3/4/24,Beds,9", "3/4/24,Occupied,1", "3/4/24,beds ,8"), LONG, "is both"),
        (long_table("3/4/24,Beds,9", head="Hospital,Date,What,Value"), LONG, '"Measure"'),
    ],
)
def test_a_fault_in_another_shape_names_its_place_and_cause(content, toml, error, refusal):
    assert error in refusal(content, toml=toml)


def test_an_unknown_measure_gets_one_warning(publish):
    lines = [f"3/{day}/24,{name},5" for day in (4, 5) for name in ("Beds", "Occupied", "Cots")]
    assert messages(publish(long_table(*lines), toml=LONG).problems).count('measure "Cots"') == 1


def test_the_latest_value_of_each_measure_stands(publish, site):
    lines = ("3/4/24 20:01,Occupied,95", "3/4/24 20:00,Beds,100", "3/4/24 8:00,Occupied,70")
    assert [p.row for p in publish(long_table(*lines), toml=LONG).warnings] == [4]
    assert figures(site, "Beds", "BedsOcc") == [(100, 95)]


def test_a_row_for_each_bed_type_gives_a_measure_for_each_value_column(publish, site):
    toml = (
        f'measure_column = "Type"\nvalue_column = ["Beds", "Used"]\nfill_down = "Hospital"\n{WHO}'
        f'{DAY}numBeds = {{ add = ["Ward / Beds", "ICU / Beds"] }}\nnumICUBedsOcc = "ICU / Used"'
    )
    publish("Hospital,Date,Type,Beds,Used\nAlder,3/4/24,Ward,90,7\n,3/4/24,ICU,10,8\n", toml=toml)
    assert figures(site, "Beds", "ICUBedsOcc") == [(100, 8)]


@pytest.mark.parametrize(
    ("content", "toml", "name"),
    [
        (long_table("3/4/24,Beds,1O0", "3/4/24,Occupied,80"), LONG, "beds.csv"),
        ("Hospital,Measure,3/4/24\nAlder,Beds,1O0\nAlder,Occupied,80\n", WIDE, "beds.csv"),
        ("Hospital,Beds,Occupied\nAlder,1O0,80\n", WHO + FIGURES, "beds 2024-03-04.csv"),
        (
            ",,Ward,\nHospital,Date,Beds,Occupied\nAlder,3/4/24,1O0,80\n",
            WHO + DAY + FIGURES,
            "b.csv",
        ),
    ],
)
def test_a_rejects_file_is_read_with_the_same_mapping(content, toml, name, publish, site, tmp_path):
    rejects = tmp_path / "rejects.csv"
    publish(content, name, toml, skip_invalid=True, rejects=rejects)
    publish(rejects.read_bytes().replace(b"1O0", b"100"), "fixed.csv", toml)
    assert (figures(site, "Beds", "BedsOcc"), days(site)) == ([(100, 80)], [MARCH_4])


TWO_ROWS = [
    ["Hospital", "Date", "Inpatient", None, "ICU", None],
    [None, None, "Occupied", "Beds", "Occupied", "Beds"],
    ["Alder General", MARCH_4, 80, 100, 8, 10],
]
THREE_ROWS = [["Morning census"], [None, None, "Adults"], *TWO_ROWS]
TWO_ROW_FILES = [
    workbook({"Beds": TWO_ROWS}, ["A1:A2", "B1:B2", "C1:D1", "E1:F1"]),
    workbook({"Beds": THREE_ROWS}, ["A1:F1", "C2:F2", "C3:D3", "E3:F3"]),
    as_text(TWO_ROWS),
    as_text([*TWO_ROWS, *TWO_ROWS]),
]


@pytest.mark.parametrize("content", TWO_ROW_FILES, ids=range(4))
def test_a_column_is_named_by_all_its_header_rows(content, publish, site):
    toml = 'numBeds = "Inpatient / Beds"\nnumBedsOcc = "inpatient occupied"\n'
    toml += 'numICUBeds = "ICU / Beds"'
    publish(content, toml=WHO + DAY + toml)
    assert figures(site, "Beds", "BedsOcc", "ICUBeds") == [(100, 80, 10)]


@pytest.mark.parametrize("content", TWO_ROW_FILES[:3], ids=range(3))
@pytest.mark.parametrize("name", ["Inpatient", "Beds"])
def test_one_row_of_a_header_cannot_pass_for_the_whole(content, name, refusal):
    error = refusal(content, toml=f'{WHO}{DAY}numBeds = "{name}"', skip_invalid=True)
    assert 'Inpatient / Beds")' in error


def test_a_row_of_units_is_part_of_the_header(publish):
    assert publish("facilityId,collectionDate,numBeds\n,,(beds)\n1,3/4/24,9\n").problems == ()


@pytest.mark.parametrize(
    ("head", "keys"),
    [("Hospital,Date,All,All\n", ""), ("a,b,,\n", "header_row = 1\n"), ("", "header_row = 0\n")],
)
def test_a_column_may_be_named_by_its_letter(head, keys, publish, site):
    who = (
        '[columns]\nfacilityName = "column A"\ncollectionDate = "column B"\n' if keys else WHO + DAY
    )
    toml = f'{keys}{who}numBeds = "column D"\nnumBedsOcc = "column C"'
    publish(f"{head}Alder,3/4/24,80,100\n", toml=toml)
    assert figures(site, "Beds", "BedsOcc") == [(100, 80)]


def test_letters_alone_do_not_take_the_first_hospital_for_a_header(refusal):
    toml = '[columns]\nfacilityName = "column A"\ncollectionDate = "column B"\nnumBeds = "column C"'
    assert "header_row" in refusal("Alder,3/4/24,100\nBirch,3/4/24,50\n", toml=toml)


@pytest.mark.parametrize(
    "names",
    [("Beds <18", "Beds >18"), ("Age 1-17", "Age 11-7"), ("COVID+", "COVID-"), ("≤17", "≥17")],
)
def test_signs_tell_headers_apart(names, publish, site, refusal):
    toml = f'{WHO}{DAY}numBeds = "{names[1]}"\nnumBedsOcc = "{names[0]}"'
    assert names[1] in refusal(f"Hospital,Date,{names[0]}\nAlder,3/4/24,20\n", toml=toml)
    publish(f"Hospital,Date,{','.join(names)}\nAlder,3/4/24,20,200\n", toml=toml)
    assert figures(site, "Beds", "BedsOcc") == [(200, 20)]


def test_a_merged_cell_applies_to_each_day_of_its_hospital(publish, site):
    head = ["facilityId", "collectionDate", "numBeds", "numBedsOcc"]
    grid = [head, [101, MARCH_4, 100, 80], [None, MARCH_5, None, 82], ["Source: bed office"]]
    publish(workbook({"Beds": grid}, ["A2:A3", "C2:C3", "A4:D4"]))
    assert figures(site, "Beds", "BedsOcc") == [(100, 80), (100, 82)]


@pytest.mark.parametrize("block", ["C2:C3", "C2:D2"])
def test_a_figure_that_two_hospitals_or_fields_share_is_refused(block, refusal):
    grid = [
        ["facilityId", "collectionDate", "numBeds", "numBedsOcc"],
        [1, MARCH_4, 9],
        [2, MARCH_4, 9],
    ]
    error = refusal(workbook({"Beds": grid}, [block]))
    assert 'sheet "Beds"' in error
    assert "is merged with C2" in error


@pytest.mark.parametrize(
    ("name", "sheet", "title", "place"),
    [
        ("beds_2024-03-04.xlsx", "Beds", "Census", "file name"),
        ("beds.xlsx", "4 Mar 2024", "Census", "sheet name"),
        ("beds.xlsx", "Beds", "Census as of March 4, 2024", "title"),
        ("beds.xlsx", "Beds", datetime(2024, 3, 4), "title"),
    ],
)
def test_the_date_may_come_from_outside_the_rows(name, sheet, title, place, publish, site):
    content = workbook({sheet: [[title], *UNDATED]})
    [warning] = publish(content, name).problems
    assert (warning.code, days(site)) == ("date-assumed", [MARCH_4])
    assert f"2024-03-04, from the {place}" in warning.message
    confirmed = publish(content, name, f'date_from = "{place}"')
    assert (confirmed.unchanged, confirmed.problems) == (1, ())


def test_each_sheet_has_its_own_date_and_a_summary_is_skipped(publish, site):
    content = workbook({"2024-03-04": UNDATED, "2024-03-05": UNDATED, "Summary": UNDATED})
    summary = publish(content, "export 2024-03-31.xlsx")
    assert days(site) == [MARCH_4, MARCH_5]
    assert 'sheet "Summary": it has no date' in messages(summary.warnings)


@pytest.mark.parametrize(
    ("content", "name", "error"),
    [
        (as_text(UNDATED), "beds.csv", 'date="2020-05-29"'),
        ("As of 2024-03-04\n" + as_text(UNDATED), "beds 2024-03-05.csv", "but the file name has"),
        (as_text(UNDATED), "2024-03-04 to 2024-03-10.csv", "but the file name has"),
        ("As of 3/4/2024\nfacilityId,numBeds\n1,9\n2024-03-05\n2,9\n", "b.csv", "another date"),
        ("facilityId,101\ncollectionDate,3/4/24\nnumBeds,100\n", "b.csv", "cdc-ld knows"),
        ("facilityId,Day,numBeds\n1,45355,9\n", "beds 2024-03-05.csv", "no layout"),
        ("facilityId,When,numBeds\n1,2024-03-01,9\n", "beds 2024-03-05.csv", "no layout"),
        (
            "As of 3/4/2024\nfacilityId,numBeds\n1,9\nAs of 3/5/2024\nfacilityId,numBeds\n2,9\n",
            "beds.csv",
            "under another date",
        ),
    ],
)
def test_a_date_that_is_absent_or_in_doubt_is_not_guessed(content, name, error, refusal):
    assert error in refusal(content, name)


def test_a_date_in_a_name_that_reads_two_ways_gets_a_warning(publish):
    summary = publish(as_text(UNDATED), "04-03-2024.csv", 'date_from = "file name"')
    assert [problem.code for problem in summary.problems] == ["date-order-assumed"]


def test_the_given_date_comes_before_any_other_but_cannot_relabel_a_row(publish, site, refusal):
    dated = "facilityId,collectionDate,numBeds\n101,2024-03-05,100\n"
    assert "is not 2024-03-04, the day given" in refusal(dated, date="2024-03-04")
    assert publish(as_text(UNDATED), "2024-03-05.csv", date=MARCH_4).problems == ()
    assert days(site) == [MARCH_4]


def test_a_given_date_cannot_relabel_sheets_of_other_days(refusal):
    content = workbook({"2024-03-04": UNDATED, "2024-03-05": UNDATED})
    assert 'but the sheet name has "2024-03-05"' in refusal(content, date=MARCH_4)


def test_a_column_that_contradicts_a_date_from_outside_gets_a_warning(publish):
    summary = publish("facilityId,Day,numBeds\n1,2024-03-05,9\n", date=MARCH_4)
    assert 'the column "Day" has "2024-03-05"' in messages(summary.warnings)


def test_an_undated_sheet_beside_a_dated_one_is_skipped_for_its_date(publish):
    dated = [["facilityId", "collectionDate", "numBeds"], [101, MARCH_4, 9]]
    summary = publish(workbook({"Days": dated, "Now": [["As of 3/4/2024"], *UNDATED]}))
    assert 'sheet "Now": it has no date' in messages(summary.warnings)


def test_a_header_that_says_more_than_the_mapping_gets_a_warning(publish):
    summary = publish(",,ICU\nfacilityId,collectionDate,numBeds\n101,2024-03-04,10\n")
    assert 'column C is headed "ICU / numBeds"' in messages(summary.warnings)


def test_a_sign_that_the_mapping_lacks_gets_a_warning(publish):
    summary = publish("Hospital,Date,Beds,Occupied +/-\nElm,3/4/24,9,3\n", toml=WHO + DAY + FIGURES)
    assert [problem.code for problem in summary.problems] == ["header-assumed"]


def test_weekdays_above_the_dates_are_no_measures(publish):
    assert publish(",Mon,Tue\nHospital,3/4/24,3/5/24\nAlder,1,2\n", toml=ONE_MEASURE).added == 2


def test_a_conflict_stays_in_the_rejects_file(publish, refusal, tmp_path):
    rejects = tmp_path / "rejects.csv"
    content = long_table("3/4/24,Beds,100", "3/4/24,Beds,10", "3/4/24,Occupied,8")
    publish(content, toml=LONG, skip_invalid=True, rejects=rejects)
    assert "100 or 10" in refusal(rejects.read_bytes(), toml=LONG)


def test_a_measures_name_can_be_filled_down_and_a_name_spelled_two_ways(publish, site):
    content = "Measure,Hospital,3/4/24\nBeds,Elm,9\n,Fir,7\nOccupied,ELM ,4\n,Fir,2\n"
    publish(content, toml=f'fill_down = "Measure"\n{WIDE}')
    assert figures(site, "Beds", "BedsOcc") == [(7, 2), (9, 4)]


def test_a_lettered_column_that_has_moved_gets_a_warning(publish):
    toml = f'recognise = "Beds"\n{WHO}{DAY}numBeds = "column C"'
    summary = publish("Hospital,Date,Licensed,Beds,Beds\nElm,3/4/24,70,50,5\n", toml=toml)
    assert 'is headed "Licensed"' in messages(summary.warnings)


def test_punctuation_does_not_make_another_measure(publish):
    content = long_table("3/4/24,Beds,9", "3/4/24,Occupied,1", "3/5/24,Beds.,9")
    assert publish(content, toml=LONG).added == 2


def test_sheets_without_a_year_do_not_take_the_files_date(refusal):
    content = workbook({"Mar 4": UNDATED, "Mar 5": UNDATED})
    assert "with the year" in refusal(content, "beds 2024-03-31.xlsx")
