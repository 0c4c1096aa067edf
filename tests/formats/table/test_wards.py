"""Tests of tables with several rows for one hospital and day."""

import pytest

from tests.formats.tables import messages, values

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
    assert publish(content, toml=SUMMED).problems == ()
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
    content = HEAD + wards("East,24,20", "West,10,5", "House,34,25")
    assert '"House" may be a total' in refusal(content, toml=SUMMED)


def test_a_total_that_is_not_the_sum_gets_a_warning(publish):
    summary = publish(HEAD + wards("East,24,20", "West,10,5", "Total,44,25"), toml=SUMMED)
    assert "totals-differ" in [p.code for p in summary.warnings]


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
