from datetime import date, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdc_ld.model.dates import dates_within, parse_moment

PATTERNS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%m/%d/%Y", "%m-%d-%y", "%B %d, %Y", "%d %B %Y"),
    *("%d-%b-%y", "%d%b%Y", "%A, %B %d, %Y", "%Y-%b-%d", "%m/%d/%Y 00:00"),
]


@given(st.dates(date(1969, 1, 1), date(2068, 12, 31)))
def test_a_day_comes_back_from_every_way_that_strftime_writes_it(day):
    assert {parse_moment(day.strftime(pattern)) for pattern in PATTERNS} == {(day, None)}
    assert parse_moment(day.strftime("%d.%m.%Y"), "dmy") == (day, None)


def test_a_day_count_is_read_as_excel_reads_it():
    assert parse_moment("43831") == (date(2020, 1, 1), None)
    assert parse_moment("43831.75")[1] == datetime(2020, 1, 1, 18)


def test_a_time_zone_never_moves_the_day():
    instant = datetime(2020, 5, 29, 23, 30, tzinfo=timezone(timedelta(hours=-5)))
    assert parse_moment("2020-05-29T23:30:00-05:00") == (date(2020, 5, 29), instant)


@pytest.mark.parametrize(("clock", "hour"), [("12:30 AM", 0), ("12:30 PM", 12), ("1:30 pm", 13)])
def test_twelve_hour_times(clock, hour):
    assert parse_moment(f"5/29/2020 {clock}")[1] == datetime(2020, 5, 29, hour, 30)


@pytest.mark.parametrize(
    "text", ["5/29", "May 2020", "2020", "125", "2/29/2021", "5/29/0202", "2020-05-29 25:00", ""]
)
def test_what_is_not_a_complete_date_is_refused(text):
    with pytest.raises(ValueError):
        parse_moment(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("04MAR2024:00:00:00", None),
        ("04MAR24:08:15:30.250", "08:15:30.250000"),
        ("3/4/2024 8:00 AM EST", "08:00:00-05:00"),
        ("3/4/2024 8:00 p.m. (PST)", "20:00:00-08:00"),
        ("3/4/2024 8:00 AM ET", "08:00:00"),
        ("Mon 3/4/2024", None),
        ("3/4/2024 (Monday)", None),
        ("3/4/2024 0800", "08:00:00"),
        ("3/4/24 1930 hrs", "19:30:00"),
        ("3/4/2024 8 AM", "08:00:00"),
        ("3/4/2024 8:00p", "20:00:00"),
        ("3/4/2024 24:00", "23:59:59"),
        ("3/4/2024 2400", "23:59:59"),
        ("March 4, 2024 at noon", "12:00:00"),
        ("March 4 2024", None),
        ("4th of March 2024", None),
        ("8:00 AM on March 4, 2024", "08:00:00"),
        ("Mon, 04 Mar 2024 08:00:00 GMT", "08:00:00+00:00"),
        ("Mon Mar 04 08:00:00 CST 2024", "08:00:00-06:00"),
        ("Mon Mar  4 08:00:00 2024", "08:00:00"),
        ("Mon Mar 04 2024 08:00:00 GMT-0500 (Eastern Standard Time)", "08:00:00-05:00"),
        ("Mar  4 2024  8:00:00:000PM", "20:00:00"),
        ("04-MAR-24 08.00.00.000000 PM", "20:00:00"),
        ("2024-03-04-08.30.00.000000", "08:30:00"),
        ("2024-03-04 08:00:00 -0500 EST", "08:00:00-05:00"),
        ("2024 Mar 04 12:00:00 AM", None),
        ("20240304T080000Z", "08:00:00+00:00"),
        ("20240304083000-0500", "08:30:00-05:00"),
        ("202403040830", "08:30:00"),
        ("03042024", None),
        ("1709510400", None),
        ("1709510400000", None),
        ("/Date(1709510400000)/", None),
        ("1709539200000", "08:00:00+00:00"),
    ],
)
def test_the_forms_that_exports_have(text, expected):
    day, instant = parse_moment(text)
    assert day == date(2024, 3, 4)
    assert (instant and instant.isoformat()) == (expected and f"2024-03-04T{expected}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *[(text, "has no year") for text in ("3/4", "4-Mar", "Mon March 4th", "3/4 8:00 PM")],
        ("3/4 20:00", "has no year"),
        ("Tue 3/4/2024", "2024-03-04 is a Monday"),
        ("3/4/2024 24:30", "impossible time"),
        ("3/4/2024 0860", "impossible time"),
        ("3/4/2024 8:00 XYZ", "is not a date"),
        ("3/4/2024 - 3/10/2024", "is not a date"),
        ("3/4/24 - 3-10-24", "is not a date"),
        ("March 11-17, 2024", "is not a date"),
        ("30424", "could be 3/04/24 without its slashes, or a spreadsheet's number for 1983-04-18"),
        ("51224.0", "could be 5/12/24"),
    ],
)
def test_a_refusal_says_what_is_wrong(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_moment(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("beds_2024-03-04.csv", ["2024-03-04"]),
        ("Hospital_BedsHospital1_crosstab_2020-07-17.csv", ["2020-07-17"]),
        ("census20240304_0800", ["20240304_0800"]),
        ("export20240304081530.csv", ["20240304081530"]),
        ("Hospital1_2024_03_04", ["2024_03_04"]),
        ("3.4.24", ["3.4.24"]),
        ("beds 3.4.24.xlsx", ["3.4.24"]),
        ("beds_03042024 (2).csv", ["03042024"]),
        ("beds04Mar2024", ["04Mar2024"]),
        ("BedsMarch4_2024", ["March4_2024"]),
        ("Bed census as of Monday, March 4, 2024 at 8:00 AM", ["March 4, 2024 at 8:00 AM"]),
        ("Ward 3 March 24, 2024", ["March 24, 2024"]),
        ("covid-19-03-04-2024", ["03-04-2024"]),
        ("beds_2024-03-04T08-30-00Z.csv", ["2024-03-04T08-30-00Z"]),
        ("beds_2024-03-04_v2_9999.csv", ["2024-03-04"]),
        ("beds_2024-03-04_9999.csv", ["2024-03-04"]),
        ("3/4/2024 1200 beds", ["3/4/2024"]),
        ("2024-03-04_2024-03-10", ["2024-03-04", "2024-03-10"]),
        ("3-4-24 - 3-10-24", ["3-4-24", "3-10-24"]),
        ("3/4/24-3/10/24", ["3/4/24", "3/10/24"]),
        ("1_2_2024_03_04", ["1_2_2024", "2024_03_04"]),
    ],
)
def test_the_dates_in_a_name_or_title_are_found(text, expected):
    assert dates_within(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        *("beds_45355", "beds_1709510400", "ccn 010124", "ID 20240304", "120240304", "20241304"),
        *("v3.4.24", "Version 1.2.24", "tool 1.2.10", "10.3.4.24", "3.4.24.1", "March 4", "3-4"),
        *("March 2024", "COVID-19 March 2024", "covid19_march_2024", "Hospital1 March 2024"),
        *("March 11-17, 2024", "4-10 March 2024", "Grammar 4 2024", "Mayo 4 2024", "FY2023-24"),
        "20240304-9f1c-4b6e-8a21-0c5d7e9b1f33",
    ],
)
def test_an_id_a_version_or_part_of_a_date_is_not_found(text):
    assert dates_within(text) == []
