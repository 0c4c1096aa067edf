from datetime import date, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cdc_ld.model.dates import parse_moment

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
