"""Tests dates that end a week, and dates that are a spreadsheet's serial numbers."""

from dataclasses import replace

import pytest

from cdc_ld.formats.table import suggest
from tests.formats.table.suggest.helpers import OPTIONS, mapping, records, sheets


@pytest.mark.parametrize(
    "text",
    [
        "Hospital,Week ending,Average beds\nElm General,2024-03-10,100.5",
        "Hospital,Week starting,Average beds\nElm General,2024-03-04,100.5",
        "Hospital,Fin de semana,Promedio de camas\nElm General,2024-03-10,100.5",
        "Weekly averages\nHospital,W/E,Average beds\nElm General,2024-03-10,100.5",
        "Weekly averages with weekends\nHospital,Date,Average beds\nElm General,2024-03-04,100.5",
        "Average for the week ending 10 March 2024\nHospital,Average beds\nElm General,100.5",
    ],
)
def test_weekly_means_are_filed_under_the_weeks_first_day(text):
    assert records(text) == [
        ("Elm General", "2024-03-04", {"Inpatient beds, weekly mean": "100.5"})
    ]


@pytest.mark.parametrize(("chosen", "other"), [("start", "end"), ("end", "start")])
def test_the_chosen_date_column_says_which_end_of_the_week_it_is(chosen, other):
    table = sheets("Hospital,Week end,Week start,Mean beds\nElm General,2024-03-10,2024-03-04,9.5")
    guess = suggest.guess(table, OPTIONS)
    roles = {**guess.roles, f"column:Week {chosen}": "collectionDate", f"column:Week {other}": ""}
    changed = suggest.refresh(table, replace(guess, roles=roles), OPTIONS)
    assert suggest.preview(table, changed, OPTIONS).rows == (("Elm General", "2024-03-04", "9.5"),)


@pytest.mark.parametrize(
    "text",
    [
        "Hospital,Measure,45355,45356,45357\nElm General,Beds,100,101,102",
        ",45355,45356,45357\nHospital,Beds,Beds,Beds\nElm General,100,101,102",
    ],
)
def test_serial_numbers_across_the_top_are_days(text):
    # 45292 is 1 January 2024, and 4 March is 63 days later.
    assert records(text) == [
        ("Elm General", f"2024-03-0{4 + n}", {"Inpatient beds": str(100 + n)}) for n in range(3)
    ]


def test_such_numbers_beside_a_column_of_dates_are_hospitals_ids():
    assert mapping("Date,45355,45356\n2024-03-04,100,50", "beds.csv")["across"] == "facilityId"
