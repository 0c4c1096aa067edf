"""Tests of tables with several rows for one hospital and day."""

import pytest

from tests.formats.table.layouts import zipped
from tests.formats.tables import as_xlsx, messages, values

HEAD = "facilityId,collectionDate,Ward,numBeds,numBedsOcc\n"
SUMMED = 'sum_over = "Ward"'


def wards(*rows, day="2024-03-04"):
    return "".join(f"101,{day},{row}\n" for row in rows)


def figures(site):
    return values(site, "schema:cvdNumBeds"), values(site, "schema:cvdNumBedsOcc")


@pytest.mark.parametrize("column", ["Ward", "Wing no", "Remark"])
@pytest.mark.parametrize("names", [("3 East", "3 West"), ("3", "4")])
@pytest.mark.parametrize("toml", [None, 'ignore = "*"'])
def test_equal_rows_that_differ_in_an_unread_column_are_refused(column, names, toml, refusal):
    content = HEAD.replace("Ward", column) + wards(*(f"{name},24,24" for name in names))
    error = refusal(content, toml=toml)
    assert f'differ in {column} ("{names[0]}" and "{names[1]}"), which is not read' in error
    assert f'sum_over = "{column}"' in error


def test_a_ward_counted_later_does_not_replace_another(refusal):
    rows = wards("East,24,20", day="2024-03-04 08:00") + wards("West,9,3", day="2024-03-04 08:05")
    assert "differ in Ward" in refusal(HEAD + rows)


@pytest.mark.parametrize(("column", "second"), [("Ward", "1"), ("_id", "2"), ("OBJECTID", "2")])
def test_a_row_that_is_only_repeated_counts_once(column, second, publish):
    assert publish(HEAD.replace("Ward", column) + wards("1,24,24", f"{second},24,24")).added == 1


def test_wards_are_added_up_in_any_order(publish, site):
    second = wards("3 East,24,20", "3 West,24,1", day="2024-03-05").splitlines(keepends=True)
    content = HEAD + second[0] + wards("3 East,24,24", "3 West,24,24", "3 West,24,24") + second[1]
    assert [p.code for p in publish(content, toml=SUMMED).problems] == ["skipped-row"]
    assert figures(site) == ([48, 48], [21, 48])


def test_each_wards_latest_row_is_added(publish, site):
    rows = wards("East,24,10", day="2024-03-04 20:00")
    rows += wards("East,24,24", "West,10,5", day="2024-03-04 08:00")
    assert [p.code for p in publish(HEAD + rows, toml=SUMMED).problems] == ["superseded-report"]
    assert figures(site) == ([34], [15])


@pytest.mark.parametrize("label", ["Total", "All wards", "Acute total", ""])
def test_the_hospitals_own_total_is_not_added_to_its_wards(label, publish, site):
    publish(HEAD + wards("East,24,20", "West,10,5", f"{label},34,25"), toml=SUMMED)
    assert figures(site) == ([34], [25])


def test_a_ward_that_is_the_sum_of_the_others_is_asked_about(refusal):
    content = HEAD + wards("East,24,20", "West,10,5", "Main building,34,25")
    assert '"Main building" may be a total' in refusal(content, toml=SUMMED)


@pytest.mark.parametrize(
    ("rows", "error"),
    [
        (["East,24,20", "West,10,5", "Total,44,25"], "is 44, but the hospital's other rows add up"),
        (["East,30,9", "State,60,28"], '"State" is labelled like a total'),
        (["Total,100,80", "ICU,10,8"], "is 100, but"),
        (["East,10,8", "West,20,11", ",30,20"], "Ward is blank, so the row may be a total"),
        (["MICU,10,8", "SICU,12,7", "Critical care,22,15", "East,40,31"], "may be a total"),
    ],
)
def test_wards_that_may_overlap_or_be_incomplete_are_refused(rows, error, refusal):
    assert error in refusal(HEAD + wards(*rows), toml=SUMMED)


@pytest.mark.parametrize(
    ("rows", "beds"),
    [
        (["MICU,10,8", "SICU,12,7", "All ICU,22,15", "East,40,31"], 62),
        (["MICU,10,8", "SICU,12,7", "ICU subtotal,22,15", "East,40,31", "Total,62,46"], 62),
        (["East,10,8", "Whole hospital,10,8"], 10),
        (["Whole hospital,10,8"], 10),
        (["East,10,8", "All others,30,9"], 40),
    ],
)
def test_subtotals_among_wards_are_not_added(rows, beds, publish, site):
    publish(HEAD + wards(*rows), toml=SUMMED)
    assert figures(site)[0] == [beds]


def test_a_day_that_is_written_in_two_ways_is_one_day(publish, site, refusal):
    content = HEAD + wards("East,24,24") + wards("West,24,24", day="3/4/2024")
    assert "differ in Ward" in refusal(content)
    assert publish(content, toml=SUMMED).problems == ()
    assert figures(site) == ([48], [48])


@pytest.mark.parametrize("toml", [None, SUMMED])
@pytest.mark.parametrize("merge", [False, True])
def test_wards_in_separate_tables_do_not_count_as_one(toml, merge, refusal):
    content = zipped({f"{name}.csv": HEAD + wards(f"{name},24,24") for name in ("East", "West")})
    assert 'One is about "East" and the other about "West"' in refusal(
        content, "a.zip", toml, merge=merge
    )


def test_two_wards_are_told_apart_after_a_table_of_other_figures(refusal):
    tables = {"a.csv": "facilityId,collectionDate,Ward,numVent\n" + wards("Stores,5")}
    tables |= {f"{name}.csv": HEAD + wards(f"{name},24,24") for name in ("b", "c")}
    assert 'One is about "b" and the other about "c"' in refusal(
        zipped(tables), "a.zip", merge=True
    )


def test_a_row_that_two_sheets_have_gets_a_warning(publish):
    grid = [["facilityId", "collectionDate", "numBeds"], [101, "2024-03-04", 24]]
    assert "such rows count once" in messages(publish(as_xlsx(grid, grid)).warnings)


@pytest.mark.parametrize(
    ("column", "texts", "toml"),
    [("Sent", ("3/5/2024 8:00", "3/5/2024 9:00"), None), ("By", ("AB", "CD"), 'ignore = "By"')],
)
def test_a_row_that_is_sent_again_counts_once_with_a_warning(column, texts, toml, publish):
    summary = publish(HEAD.replace("Ward", column) + wards(*(f"{t},9,1" for t in texts)), toml=toml)
    assert (summary.added, summary.warnings[-1].code) == (1, "skipped-row")


def test_a_blank_ward_in_a_wide_table_does_not_drop_out_of_the_sum(publish, site):
    toml = f'{SUMMED}\nacross = "collectionDate"\nacross_values = "numBeds"'
    toml += '\n[columns]\nfacilityId = "Id"'
    content = "Id,Ward,2024-03-04,2024-03-05,2024-03-06\n1,East,100,100,\n1,ICU,NA,9,\n"
    assert publish(content, toml=toml, skip_invalid=True).refused == 1
    assert figures(site) == ([109], [])


def test_a_heading_row_names_the_hospital_of_the_wards_below(publish, site):
    toml = f'{SUMMED}\nfill_down = "facilityName"'
    content = "facilityName,Ward,numBeds\nElm General\n,East,100\n,ICU,9\nFir General\n,West,50\n"
    publish(content, toml=toml, date="2024-03-04")
    assert figures(site) == ([50, 109], [])


def test_a_rule_that_selects_no_ward_gets_a_warning(publish):
    rule = '{ column = "numBeds", where = { column = "Ward", is = "ICU" } }'
    toml = f'{SUMMED}\nown_names = true\n[columns]\nfacilityId = "facilityId"\nnumICUBeds = {rule}'
    summary = publish(HEAD + wards("East,24,20", "I.C.U.,10,5"), toml=toml)
    assert "no row has the Ward that the mapping wants for numICUBeds" in messages(summary.warnings)


def test_a_field_may_be_taken_from_the_row_of_totals(publish, site):
    rule = '{ column = "numBeds", where = { column = "Ward", is = "Total" } }'
    toml = f'{SUMMED}\nown_names = true\n[columns]\nfacilityId = "facilityId"\nnumBeds = {rule}'
    publish(HEAD + wards("East,24,20", "West,10,5", "Total,44,25"), toml=toml)
    assert figures(site) == ([44], [25])


def test_a_hospital_with_only_a_total_keeps_it(publish, site):
    publish(HEAD + wards("Total,44,25"), toml=SUMMED)
    assert figures(site) == ([44], [25])


@pytest.mark.parametrize("row", ["West,-3,0", "West,2.5,0", "West,few,0", "East,25,20", "West,,0"])
def test_one_bad_ward_refuses_its_whole_day(row, publish, site):
    content = HEAD + wards("East,24,20", row) + wards("East,7,7", "West,1,1", day="2024-03-05")
    assert publish(content, toml=SUMMED, skip_invalid=True).refused == 1
    assert figures(site) == ([8], [8])


@pytest.mark.parametrize("row", ["101,soon,West,10,5", ",2024-03-04,West,10,5", "1,2,3,4,5,6"])
def test_a_ward_that_cannot_be_placed_stops_the_import(row, refusal):
    content = f"{HEAD}{wards('East,24,20')}{row}\n"
    assert "row 3" in refusal(content, toml=SUMMED, skip_invalid=True)


def test_a_blank_or_suppressed_part_is_never_taken_for_zero(publish, site):
    content = (
        HEAD + wards("East,24,20", "West,10,") + wards("East,9,8", "West,2,<5", day="3/5/2024")
    )
    summary = publish(content, toml=f'{SUMMED}\nsuppressed = "<5"')
    assert figures(site) == ([11, 34], [])
    assert values(site, "cap:suppressed") == ["http://schema.org/cvdNumBedsOcc"]
    assert "row 3: numBedsOcc is blank" in messages(summary.warnings)


def test_a_ward_that_is_absent_on_one_day_gets_a_warning(publish):
    content = HEAD + wards("East,24,20", "West,10,5") + wards("East,24,20", day="2024-03-05")
    assert 'no row for "West"' in messages(publish(content, toml=SUMMED).warnings)


def test_the_rejects_file_has_every_ward_of_a_refused_day(publish, site, tmp_path):
    rejects = tmp_path / "rejects.csv"
    publish(
        HEAD + wards("East,24,20", "West,1O,5"), toml=SUMMED, skip_invalid=True, rejects=rejects
    )
    publish(rejects.read_bytes().replace(b"1O", b"10"), toml=SUMMED)
    assert figures(site) == ([34], [25])


def test_a_listed_ward_that_the_file_lacks_gets_a_warning(publish):
    summary = publish(HEAD + wards("East,24,20"), toml=f'{SUMMED}\nwards = ["East", "West"]')
    assert 'no row is about the mapping\'s ward "west"' in messages(summary.warnings)
