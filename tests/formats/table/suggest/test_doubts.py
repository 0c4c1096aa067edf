"""Tests that a figure is left out or doubted if the table does not show what it counts."""

from dataclasses import replace

import pytest

from cdc_ld.formats.table import suggest
from tests.formats.table.suggest.helpers import OPTIONS, counts, daily, records, sheets


def to_check(text, options=OPTIONS):
    return "\n".join(suggest.guess(sheets(text), options).things_to_check)


@pytest.mark.parametrize("header", ["Active", "Active ICU", "Total active"])
def test_active_cases_are_not_staffed_beds(header):
    assert counts(daily(f"{header},Admissions", "12,2", "3,0")) == {}


def test_active_beds_are_staffed_beds():
    found = counts(daily("Active beds,Active ICU beds", "100,10"))
    assert found == {"numBeds": "Active beds", "numICUBeds": "Active ICU beds"}


@pytest.mark.parametrize("header", ["Capacity", "Stock", "In use", "Patients", "ICU patients"])
def test_a_lone_count_with_a_vague_header_is_doubted(header):
    assert f'"{header}"' in to_check(daily(header, "12", "30"))


def test_a_plain_pair_of_counts_is_not_doubted():
    assert to_check(daily("Capacity,In use", "100,80", "30,12")) == ""


@pytest.mark.parametrize(
    "dates",
    [
        "filed_date,fy_start_date,fy_end_date\n@,2024-02-26,2022-10-01,2023-09-30",
        "Start date,End date\n@,01/02/2024,29/02/2024",
        "Date de début,Date de fin\n@,2024-01-01,2024-03-31",
    ],
)
def test_figures_of_a_long_period_are_not_put_on_one_day(dates):
    assert counts("Hospital,Beds," + dates.replace("@", "Elm General,100")) == {}


def test_a_long_period_beside_the_day_of_the_counts_changes_nothing():
    text = daily("FY start,FY end,Beds", "2023-10-01,2024-09-30,100")
    assert counts(text) == {"numBeds": "Beds"}


@pytest.mark.parametrize(("cells", "field"), [("98,124,194", ""), ("98,410,620", "numBedsOcc")])
def test_an_occupancy_of_up_to_200_may_be_a_percentage(cells, field):
    text = f"Date,Elm General,Fir Hospital,Oak Infirmary\n2024-03-04,{cells}"
    assert suggest.guess(sheets(text, "occupancy.csv"), OPTIONS).across_values == field


@pytest.mark.parametrize("other", ["ICU ventilator", "Cardiac ICU", "CCU"])
def test_icus_that_the_totals_prove_separate_are_added(other):
    header = f"Ward beds,ICU beds,{other} beds,Total beds"
    found = records(daily(header, "80,5,15,100", "40,8,2,50"))
    assert [figures["ICU beds"] for _, _, figures in found] == ["20", "10"]


def test_an_icu_that_may_be_within_another_is_doubted_and_not_added():
    text = daily("Ward beds,ICU beds,Cardiac ICU beds,Total beds", "80,20,15,100", "40,10,2,50")
    assert counts(text)["numICUBeds"] == "ICU beds"
    assert 'includes "Cardiac ICU beds"' in to_check(text)


def test_other_icus_are_added_to_all_icu_counts_or_to_none():
    header = "Ward beds,ICU beds,CCU beds,Total beds,ICU occupied"
    assert counts(daily(header, "80,5,15,100,4", "40,8,2,50,7"))["numICUBeds"] == "ICU beds"


def test_a_row_far_larger_than_any_hospital_is_noted_until_it_is_answered():
    text = daily("Beds", "500", "300", "40") + "\nOhio,2024-03-04,9000\nOakside,2024-03-04,600"
    assert '"Ohio" is far larger' in to_check(text) and "Oakside" not in to_check(text)
    assert to_check(text, replace(OPTIONS, totals=("ohio",))) == ""


@pytest.mark.parametrize("country", ["ENGLAND", "NHS Scotland", "España"])
def test_a_countrys_row_is_skipped_if_it_is_the_sum_and_asked_about_if_not(country):
    text = daily("Beds,Census", "500,400", "300,250") + f"\n{country},2024-03-04,"
    assert [name for name, _, _ in records(text + "800,650")] == ["Alder General", "Birch Memorial"]
    table = sheets(text + "9000,8000")
    [problem] = suggest.preview(table, suggest.guess(table, OPTIONS), OPTIONS).problems
    assert f'"{country}" is labelled like a total' in problem
