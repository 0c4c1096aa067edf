"""Tests which count a column is taken for, and above all which it is not."""

import tomllib
from datetime import date, timedelta

import pytest

from cdc_ld.formats.table import suggest
from tests.formats.table.suggest.helpers import (
    OPTIONS,
    counts,
    daily,
    file_sheets,
    mapping,
    sheets,
)
from tests.support import ROOT


@pytest.mark.parametrize(
    ("header", "field"),
    [
        ("Staffed Beds", "numBeds"),
        ("TOTALBEDS", "numBeds"),
        ("Lits dressés", "numBeds"),
        ("Bed Census", "numBedsOcc"),
        ("Midnight census (1)", "numBedsOcc"),
        ("Beds occupied at 8am", "numBedsOcc"),
        ("Inpatients", "numBedsOcc"),
        ("NUM_ICU_BEDS", "numICUBeds"),
        ("Critical care beds open", "numICUBeds"),
        ("ICU in use", "numICUBedsOcc"),
        ("VentilatorsInUse", "numVentUse"),
        ("Adult ICU beds", "numICUBedsAdult"),
        ("NICU census", "numNICUBedsOcc"),
        ("Confirmed COVID-19 inpatients", "numConfC19HospPats"),
        ("Suspected or confirmed COVID patients in ICU", "numC19ICUPats"),
        ("COVID-19 patients on ventilators", "numC19MechVentPats"),
    ],
)
def test_a_header_is_matched_by_its_words(header, field):
    assert counts(daily(header, 12)) == {field: header}


@pytest.mark.parametrize(
    "header",
    [
        *(
            "Available beds",
            "Licensed beds",
            "Beds occupied %",
            "Occupancy",
            "Average daily census",
        ),
        *("Occupied bed days", "Cumulative COVID inpatients", "COVID hospitalizations"),
        *("COVID beds", "Non-COVID patients", "Flu patients", "Psych beds", "Surge beds"),
        *("Beds closed", "Beds per 1000", "ED patients", "Med/Surg beds", "ICU", "Total"),
        *("Total ICU", "Beds occupied by long-stay patients", "Beds 65+", "New COVID patients"),
        *("Non-ICU beds", "Ventilator beds", "Patients hospitalized", "ICU beds 7 day avg"),
    ],
)
def test_another_quantity_passes_for_no_count(header):
    assert counts(daily(f"{header},Vent supply", "12,3")) == {"numVent": "Vent supply"}


@pytest.mark.parametrize("cells", [("85%", "91%"), ("0.85", "0.91"), ("85.5", "91.2")])
def test_values_that_are_rates_overrule_the_header(cells):
    assert counts(daily("Beds,Occupied", *(f"100,{cell}" for cell in cells))) == {"numBeds": "Beds"}


def test_occupancy_is_a_count_only_if_the_values_show_it():
    assert "numBedsOcc" not in counts(daily("Beds,Occupancy", "20,85", "300,91"))
    assert counts(daily("Beds,Occupancy", "20,17", "300,273"))["numBedsOcc"] == "Occupancy"


def test_available_beds_give_the_missing_one_of_capacity_and_occupied():
    assert counts(daily("Staffed beds,Available beds", "100,20"))["numBedsOcc"] == {
        "add": ["Staffed beds"],
        "subtract": ["Available beds"],
    }
    assert counts(daily("Census,Available", "80,20"))["numBeds"] == {"add": ["Census", "Available"]}


def test_available_is_the_capacity_where_it_always_just_exceeds_the_occupied():
    table = daily("Beds available,Beds occupied", "100,91", "50,44", "410,400", "30,21", "75,70")
    assert counts(table) == {"numBeds": "Beds available", "numBedsOcc": "Beds occupied"}


@pytest.mark.parametrize(
    ("rate", "beds"), [("40%", "Available"), ("28.6%", {"add": ["Occupied", "Available"]})]
)
def test_the_tables_own_rate_says_what_available_means(rate, beds):
    assert counts(daily("Available,Occupied,% occupied", f"100,40,{rate}"))["numBeds"] == beds


def test_blocked_beds_are_not_taken_for_occupied_ones():
    assert counts(daily("Beds,Blocked,Available", "100,5,20")) == {"numBeds": "Beds"}


def test_the_header_of_the_only_value_column_says_which_beds_they_are():
    assert counts(daily("Status,ICU beds", "Occupied,8")) == {"numICUBedsOcc": "Occupied"}


def test_available_is_left_out_if_it_could_mean_either():
    assert counts(daily("Available,Occupied", "100,40")) == {"numBedsOcc": "Occupied"}


def test_the_capacity_is_the_column_that_is_occupied_plus_available():
    table = daily("Staffed beds,Total beds,Occupied,Open", "120,100,80,20", "60,50,10,40")
    assert counts(table) == {"numBeds": "Total beds", "numBedsOcc": "Occupied"}


def test_adult_and_child_parts_are_added_but_never_to_their_total():
    parts = "Adult ICU beds,PICU beds"
    assert counts(daily(parts, "10,4")) == {"numICUBeds": {"add": ["Adult ICU beds", "PICU beds"]}}
    assert counts(daily(f"{parts},ICU beds", "10,4,14")) == {"numICUBeds": "ICU beds"}


def test_beds_outside_the_icu_are_added_to_it():
    found = counts(daily("Med/Surg beds,ICU beds", "90,10"))
    assert found["numBeds"] == {"add": ["Med/Surg beds", "ICU beds"]}


def test_two_columns_that_look_like_one_count_give_no_guess_and_a_doubt():
    matching = suggest.guess(sheets(daily("Beds,Bed count", "100,90")), OPTIONS)
    assert not matching.sources
    assert set(matching.doubts) == {"column:Beds", "column:Bed count"}


def test_patients_in_a_table_about_covid_are_not_all_patients():
    table = daily("Patients Currently Hospitalized,Patients Currently in ICU,ICU beds", "9,2,30")
    assert counts(table) == {"numICUBeds": "ICU beds"}
    assert counts("COVID-19 patients\n" + daily("Beds occupied", "9")) == {}


def test_a_title_about_the_icu_applies_to_plain_headers_and_must_be_there_next_time():
    found = mapping("Intensive care 3/14/2024\n" + daily("Beds,Occupied", "10,8"))
    assert found["recognise"] == "Intensive care"
    assert (found["columns"]["numICUBeds"], found["columns"]["numICUBedsOcc"]) == (
        "Beds",
        "Occupied",
    )


def test_a_running_total_is_no_days_count():
    days = (date(2024, 3, 1) + timedelta(n) for n in range(40))
    rows = (f"Elm General,{day},{3 * n}" for n, day in enumerate(days))
    assert counts("\n".join(["Hospital,Date,COVID patients", *rows])) == {}


def test_figures_by_the_quarter_are_not_dated_by_the_files_name():
    found = mapping("Hospital,Quarter,Beds\nElm General,2023Q4,900", "export_2024-03-04.csv")
    assert "date_from" not in found and "numBeds" not in found["columns"]


def test_codes_are_found_however_late_in_the_file():
    rows = [f"Hospital {n},2024-03-04,{n}" for n in range(1500)]
    rows += ["Elm General,2024-03-04,<11", "Fir General,2024-03-04,Not reported"]
    found = mapping("\n".join(["Hospital,Date,Beds", *rows]))
    assert (found["suppressed"], found["missing"]) == ("<11", "Not reported")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "built_in"),
    [
        ("new-york/bed-capacity-2025.csv", "formats/table/mappings/new-york-beds.toml"),
        ("hhs/rhode-island-2020-2022.csv", "kinds/weekly/mappings/hhs-weekly.toml"),
    ],
)
def test_the_built_in_mapping_of_a_public_file_is_found_again(shared, file, built_in):
    matching = suggest.guess(file_sheets(shared / "data" / file), OPTIONS)
    found = tomllib.loads(suggest.to_toml(matching))
    known = tomllib.loads((ROOT / "cdc_ld" / built_in).read_text())
    assert (found["columns"], found["id_scheme"]) == (known["columns"], known["id_scheme"])
    assert list(map(float, matching.suppressed)) == known.get("suppressed", [])
