"""Tests that an ambiguous or broken table is never misread, and that its message has the cause."""

from datetime import date

import pytest

from tests.formats.tables import as_text, as_xlsx, messages, values

HEAD = "facilityId,collectionDate,numBeds,numBedsOcc\n"
BY_NAME = '[columns]\nfacilityName = "Site"\ncollectionDate = "Day"\nnumBeds = "Beds"\n'


def on(*days):
    """Return a CSV table with one row for each of these days."""
    return HEAD + "".join(f"1,{day},10,5\n" for day in days)


@pytest.mark.parametrize(
    ("days", "order", "first"),
    [
        (["03/04/2020"], None, date(2020, 3, 4)),
        (["03/04/2020"], "dmy", date(2020, 4, 3)),
        (["03/04/2020", "13/04/2020"], None, date(2020, 4, 3)),
        (["03/04/2020", "04/13/2020"], None, date(2020, 3, 4)),
    ],
)
def test_the_whole_file_decides_the_order_of_day_and_month(days, order, first, publish, site):
    publish(on(*days), date_order=order)
    assert values(site, "schema:cvdCollectionDate")[0] == first


def test_one_sheet_proves_the_order_for_the_others(publish, site):
    header = ["facilityId", "collectionDate", "numBeds"]
    publish(as_xlsx([header, [1, "03/04/2020", 9]], [header, [1, "13/04/2020", 9]]))
    assert values(site, "schema:cvdCollectionDate") == [date(2020, 4, 3), date(2020, 4, 13)]


def test_a_mixture_of_orders_is_refused_even_when_invalid_rows_are_skipped(refusal):
    error = refusal(on("04/13/2020", "14/04/2020"), skip_invalid=True)
    assert '"04/13/2020" in row 2 has the month first, and "14/04/2020" in row 3' in error


def test_an_order_that_the_file_contradicts_is_refused(refusal):
    assert "date_order is dmy, but" in refusal(on("04/13/2020"), date_order="dmy")


def test_unproven_dates_in_a_semicolon_file_get_a_warning(publish):
    assert 'date_order="dmy"' in messages(publish(on("03/04/2020").replace(",", ";")).warnings)


def test_dates_that_a_spreadsheet_has_half_swapped_are_refused(refusal):
    grid = [HEAD.split(",")[:3], [1, date(2020, 12, 4), 9], [1, "13/04/2020", 9]]
    assert "swaps day and month" in refusal(as_xlsx(grid))


@pytest.mark.parametrize(
    ("content", "error"),
    [
        (HEAD + "1,2020-05-29,1,046,5\n", "row 2: the row has 5 cells and the header 4"),
        (
            HEAD + "1,2020-05-28,9,5\n1,2020-05-27,9,5\n1,2020-05-29,1,046,\n",
            "row 4: the row has 5",
        ),
        (HEAD + "1,2020-05-29,1.046,1\n", "could mean 1046 or 1.046"),
        (HEAD + '1,2020-05-29,"12,5",1\n', '"12,5"'),
        (HEAD + "1,2020-05-29,1.05E+03,1\n", "1.05E+03"),
        (HEAD + "1,2020-05-29,10,<5\n", "<5"),
        (HEAD + "1,2020-05-28,125,5\n1,2020-05-29,12", "row 3: the row has 3 cells"),
        (HEAD + '1,"2020-05-28,10,5\n1,2020-05-29,10,5\n', "row 2: a quotation mark is not closed"),
        (HEAD + "1.23E+11,2020-05-29,10,5\n", "a spreadsheet has rounded this id"),
        (HEAD + "#REF!,2020-05-29,10,5\n", 'facilityId is "#REF!", which is a spreadsheet'),
        (HEAD + ",2020-05-29,10,5\n", "row 2: facilityId is blank"),
        (HEAD + "1,2/30/2020,10,5\n", "no day of the calendar"),
        ("Title\n\n" + HEAD + "\n1,soon,10,5\n", 'row 5: collectionDate is "soon"'),
        ("sep=,\n" + HEAD + "1,soon,10,5\n", 'row 2: collectionDate is "soon"'),
        (on("2020-05-29") + "facilityId,collectionDate,numBedsOcc,numBeds\n", "a second header"),
        ("orgid,collectionDate,numBeds,NUM BEDS\n1,2020-05-29,1,2\n", "are the same field"),
        ("collectionDate,numBeds\n2020-05-29,1\n", 'hospital="ID"'),
        (HEAD, "no row below it"),
        ("", "the file is empty"),
        (b"\x00\x01\x02\x03" * 50, "not a text file"),
        (on("2020-05-29").encode() + "é\n".encode() + b"\xe9\n", "line 4 is not UTF-8"),
        ("<html><table></table></html>", "a web page"),
    ],
)
def test_what_cannot_be_read_for_sure_is_refused_with_its_cause(content, error, refusal):
    assert error in refusal(content)


@pytest.mark.parametrize("by_name", [False, True])
def test_a_total_is_never_a_hospital(by_name, publish, site):
    labels = [
        *("Total", "TOTALS:", "Grand Total", "Sub-total", "Kings County total", "All hospitals"),
        *("Total (all sites)", "TOTAL - Kings", "Total beds", "Statewide", "Average"),
    ]
    header = ["Site", "Day", "Beds"] if by_name else ["facilityId", "collectionDate", "numBeds"]
    grid = [header, *([label, "2020-05-29", 10] for label in ["Elm", *labels])]
    assert publish(as_text(grid), toml=BY_NAME if by_name else None).hospitals_added == 1
    assert values(site, "schema:cvdNumBeds") == [10]


def test_a_hospital_may_have_total_in_its_name(publish, site):
    publish("Site,Day,Beds\nTotal Care Hospital,2020-05-29,10\n", toml=BY_NAME)
    assert values(site, "schema:name") == ["Total Care Hospital"]


def test_a_total_is_known_by_a_label_in_any_column(publish):
    summary = publish(f"Region,{HEAD}N,1,2020-05-29,10,5\nTotal,,2020-05-29,10,5\n")
    assert summary.added == 1
    assert "row 3: the row is skipped: it is a total" in messages(summary.warnings)


def test_a_mistyped_row_is_not_passed_off_as_a_total(refusal):
    assert 'collectionDate is "5/32/2020"' in refusal(f"Units,{HEAD}All,1,5/32/2020,10,5\n")


def test_counts_with_no_known_date_column_are_not_taken_for_a_directory(refusal):
    content = "facilityId,facilityName,facilityState,Date,numBeds\n1,Elm,NY,2020-05-29,10\n"
    assert 'needs the column "collectionDate"' in refusal(content)


def test_a_note_under_a_directory_is_no_hospital(publish):
    content = "facilityId,facilityName,facilityState\n1,Elm,NY\nSource: bed office,,\n"
    assert publish(content, add_hospitals=True).hospitals_added == 1


def test_the_hospital_option_names_the_hospital_of_a_file_with_no_ids(publish, site):
    publish("collectionDate,numBeds\n5/29/2020,10\n", hospital="ccn-10001")
    assert values(site, "schema:cvdFacilityId") == ["ccn-010001"]


def test_the_hospital_option_does_not_relabel_another_hospitals_rows(refusal):
    assert 'about the hospital "1", not "2"' in refusal(on("2020-05-29"), hospital="2")


@pytest.mark.parametrize(
    ("days", "is_doubted"),
    [(["01/06/2020", "02/06/2020"], True), (["06/01/2020", "06/02/2020"], False)],
)
def test_dates_that_are_a_run_only_with_the_day_first_bring_a_warning(days, is_doubted, publish):
    warnings = publish(on(*days)).warnings
    assert ['date_order="dmy"' in p.message for p in warnings] == [True] * is_doubted


@pytest.mark.parametrize(
    "footer",
    [
        "\nNotes:,Counts are at midnight\n1,Includes swing beds\n",
        "Source:,Bed office\nLast updated,2024-03-05\n",
        "\n*,Provisional,See the bed office\n",
        "\nContact,Jo\nPage,1\nReport date,2024-03-05\n",
        "\n(a),Closed for repairs,,\n",
    ],
)
def test_notes_under_a_table_are_skipped_with_a_warning(footer, publish):
    summary = publish(on("2024-03-04") + footer)
    assert (summary.added, [p.code for p in summary.problems]) == (1, ["skipped-row"])


@pytest.mark.parametrize("row", ["2,next week,10,5", "2,2024-03-04,not known yet,", "2,,<5,x1"])
def test_a_faulty_row_after_a_gap_is_not_passed_off_as_a_note(row, refusal):
    assert "row 4" in refusal(f"{on('2024-03-04')}\n{row}\n")


@pytest.mark.parametrize("code", ["<5", "*", "≤ 10", "1-4", "-999999"])
def test_a_suppressed_cell_is_refused_until_it_is_marked_and_is_never_zero(
    code, publish, refusal, site
):
    content = f"{HEAD}1,2024-03-04,10,{code}\n"
    assert f'put suppressed = ["{code}"] in a mapping' in refusal(content)
    publish(content, toml=f'suppressed = ["{code}"]')
    assert values(site, "schema:cvdNumBedsOcc") == []
    assert values(site, "cap:suppressed") == ["http://schema.org/cvdNumBedsOcc"]


def test_an_unmarked_code_is_no_weekly_mean(refusal):
    toml = 'kind = "weekly"\n[columns]\nfacilityId = "Id"\nweekStart = "Week"\nmeanNumBeds = "Beds"'
    assert "suppressed = " in refusal("Id,Week,Beds\n1,2024-03-01,-999999\n", toml=toml)


@pytest.mark.parametrize("parts", ["200,-99", "200,-1", "99.5,0.5"])
@pytest.mark.parametrize("keys", ['add = ["A", "B"]', 'add = "A", subtract = "B"'])
def test_each_part_of_a_sum_must_be_a_count(parts, keys, refusal):
    toml = BY_NAME.replace('"Beds"', f"{{ {keys} }}")
    error = refusal(f"Site,Day,A,B\nElm,2024-03-04,{parts}\n", toml=toml)
    assert "row 2: B is " in error
    assert "is blank" not in error


def test_a_percentage_is_no_count(refusal):
    assert "is a percentage" in refusal(f"{HEAD}1,2024-03-04,10,85%\n")


def test_names_identify_hospitals_in_a_table_with_no_ids(publish):
    summary = publish("facilityName,collectionDate,numBeds\nElm,3/4/24,9\nFir,3/5/24,8\n")
    assert (summary.hospitals_added, summary.warnings[0].code) == (2, "hospital-id-assumed")


@pytest.mark.parametrize("context", ["reportingContext", "Reporting Context", "Unit type"])
def test_a_psychiatric_unit_is_not_its_hospital(context, publish, site):
    head = f"NHSN Org ID,{context},weekEndingDate,numInPtBeds\n"
    publish(f"{head}12345,HOSP,2025-01-11,200\n12345,IPF,2025-01-18,20\n")
    assert values(site, "schema:cvdNumBeds") == [200]
    assert values(site, "schema:cvdFacilityId") == ["12345"]
