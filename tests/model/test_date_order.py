"""Tests of what cdc-ld assumes about the dates of a whole file, and of what it tells the user."""

import json

import pytest

from cdc_ld.model.date_order import choose_date_order
from cdc_ld.model.dates import given_day
from cdc_ld.model.errors import CdcLdError, UnreadableError
from tests.formats.tables import save


def warnings(*dates, given=None):
    """Return the code and the message of each warning about a file with these dates."""
    rows = {text: row for row, text in enumerate(dates, 2)}
    return [(note.code, note.message) for note in choose_date_order(rows, "a.csv", given)[1]]


@pytest.mark.parametrize("given", [None, "mdy", "dmy"])
def test_numbers_that_could_all_be_dates_without_slashes_are_refused(given):
    with pytest.raises(UnreadableError, match='row 2: the date "41524" could be 4/15/24'):
        warnings("41524", "41624", given=given)


def test_such_a_number_is_warned_of_if_others_can_only_be_serial_dates():
    [(code, message)] = warnings("41524", "41599")
    assert code == "date-assumed"
    assert "2013-09-07" in message


def test_such_a_number_is_refused_as_an_option():
    with pytest.raises(CdcLdError, match="one of two days"):
        given_day("41524", None)


@pytest.mark.parametrize("text", ["43831", "45355", "40179", "41524.5", "1709510400", "3/4/2024"])
def test_a_date_with_one_likely_meaning_gives_no_warning(text):
    assert warnings(text) == []


def test_a_unix_time_that_is_not_midnight_says_which_day_was_taken():
    [(code, message)] = warnings("1709510400", "1709600400", "1709686800")
    assert code == "date-assumed"
    assert "2024-03-05 at 01:00" in message


def test_a_weekday_proves_the_order():
    assert choose_date_order({"Mon 4/3/2024": 2}, "a.csv", None)[0] == "dmy"


@pytest.mark.parametrize("days", [["04.03.2024"], ["01/06/2020", "02/06/2020"]])
def test_json_ld_gets_the_warning_that_a_table_gets(days, site, tmp_path):
    record = {"@context": "https://schema.org", "cvdFacilityId": "101", "cvdNumBeds": 100}
    content = json.dumps([record | {"cvdCollectionDate": day} for day in days])
    summary = site.publish(save(tmp_path, content, "beds.json"))
    assert [problem.code for problem in summary.warnings] == ["date-order-assumed"]
