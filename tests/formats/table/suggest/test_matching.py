"""Tests changing a matching as a form does, its TOML, and the error for an unknown layout."""

import tomllib
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cdc_ld.formats.table import suggest
from cdc_ld.model.advice import Caller, advice_for
from cdc_ld.model.errors import CdcLdError
from tests.formats.table.suggest.helpers import OPTIONS, daily, sheets

ODD = "Wo,Tag,Was,Zahl\nElm,2024-03-04,A,100\nElm,2024-03-04,B,20\n"


def changed(table, matching, roles, **fields):
    """Return the matching after a form has been posted."""
    posted = replace(matching, roles={**matching.roles, **roles}, **fields)
    return suggest.refresh(table, posted, OPTIONS)


def test_a_person_matches_a_table_whose_words_are_all_unknown():
    table = sheets(ODD)
    columns = {"column:Wo": "facilityName", "column:Was": "measure", "column:Zahl": "value"}
    matching = changed(table, suggest.guess(table, OPTIONS), columns)
    measures = [i for i in suggest.items_to_match(table, matching) if i.group == "measure"]
    assert [(i.label, i.samples, i.role) for i in measures] == [
        ("A", ("100",), ""),
        ("B", ("20",), ""),
    ]
    matching = changed(table, matching, {"measure:A": "numBeds", "measure:B": "availableBeds"})
    assert suggest.preview(table, matching, OPTIONS).rows == (("Elm", "2024-03-04", "100", "80"),)


def test_a_table_with_no_header_is_matched_by_letters():
    table = sheets("Elm,2024-03-04,100\n")
    assert suggest.guess(table, OPTIONS) is None
    roles = {"column:column A": "facilityName", "column:column C": "numBeds"}
    matching = suggest.refresh(table, suggest.Matching(roles, header_row=0), OPTIONS)
    assert suggest.preview(table, matching, OPTIONS).rows == (("Elm", "2024-03-04", "100"),)


def test_a_count_that_a_person_has_unmarked_stays_unpublished():
    table = sheets(daily("Beds,Census", "100,80"))
    matching = changed(table, suggest.guess(table, OPTIONS), {"column:Census": ""})
    assert tomllib.loads(suggest.to_toml(matching))["ignore"] == "Census"


@pytest.mark.parametrize(
    "change",
    [{"across": "numBeds"}, {"header_row": -1}, {"sheet": 1}, {"roles": {"ward:A": "numBeds"}}],
)
def test_a_value_outside_the_choices_is_refused(change):
    with pytest.raises(CdcLdError, match="not one of the choices"):
        suggest.refresh(sheets(ODD), replace(suggest.Matching({}), **change), OPTIONS)


@settings(max_examples=40)
@given(st.text(min_size=1))
def test_any_text_stays_text_in_the_toml(text):
    key = f"column:{text}"
    matching = suggest.Matching({key: "numBeds"}, doubts={key: text}, notes=(text,))
    written = suggest.to_toml(matching, text)
    found = tomllib.loads(written)
    assert (found["title"], found["columns"]) == (text, {"numBeds": text})
    assert written.replace("\n", "").isprintable()


def test_an_import_shows_the_preview_and_ends_with_a_mapping_that_works(refusal, publish):
    table = daily("Staffed Beds,Bed Census", "100,80")
    error = refusal(table)
    assert "Alder General  2024-03-04  100             80" in error
    assert publish(table, toml=error[error.index("kind = ") :]).added == 1


def test_a_web_caller_is_sent_to_the_form(refusal):
    with advice_for(Caller(lambda name, value: name, {})):
        error = refusal(daily("Staffed Beds", "100"))
    assert "/submit" in error and "kind = " not in error


@pytest.mark.parametrize(
    "table",
    [
        "MRN,Hospital,Date,Beds\nQ123,Qelm General,2024-03-04,1",
        'Name,Unit,Date\n"Qsmith, Jo",ICU,2024-03-04\n"Qlee, Ann",ICU,2024-03-04',
        "Patient,Ward,Date\nQann Lee,ICU,2024-03-04",
        "First name,Last name,Age\nQann,Qlee,old",
        "Date of birth,Q1950\nWard,QICU",
        "Qann,Qlee,078-05-1120",
    ],
)
def test_a_table_about_patients_gets_no_suggestion_and_is_not_quoted(table, refusal):
    assert suggest.guess(sheets(table), OPTIONS) is None
    error = refusal(table)
    assert "about patients" in error and "Q" not in error.partition("beds.csv")[2]


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Report Date,Staffed Beds", "2024-03-04,100", True),
        ("Occupied Beds", "80", True),
        ("Licensed Beds", "100", False),
        ("Licensed Beds,Date", "100,2024-03-04", False),
        ("Beds,Open Date,Last Updated", "100,1950-01-02,2024-03-04", False),
    ],
)
def test_a_directory_has_reports_if_it_has_occupancy_or_dated_counts(header, row, expected):
    table = f"Facility ID,Facility Name,Facility State,{header}\n101,Elm General,OR,{row}"
    assert suggest.has_reports(sheets(table)[0]) is expected


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Site,Day,Loc,F1,F2,F3", "Elm General,2024-03-04,Q{n},1,{bit},0"),
        ("Bett,Zimmer,Belegt,Beatmet", "{n},10{n},1,{bit}"),
        ("Hospital,Date,Bed,Occupied", "Elm General,2024-03-04T08:0{n},{n},{bit}"),
        ("When,Who,In,Ward,Pos", "2024-03-04,Q{n},2024-02-0{n},ICU,{bit}"),
        ("Slot,Taken,Vent", "Q{n},Y,N"),
    ],
)
def test_a_row_for_each_bed_is_not_quoted_whatever_its_headers(header, row, refusal):
    table = "\n".join([header, *(row.format(n=n, bit=n % 2) for n in range(2, 9))])
    assert "about patients" in refusal(table)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,ICU beds,ICU occupied", "2024-03-0{n},1,{bit}"),
        ("Hospital,Date,Vents,Vents in use", "Hospital {n},2024-03-04,1,{bit}"),
        ("Ward,Beds,Vents,COVID patients,Closed", "W{n},2{n},1,{bit},0"),
        ("Hospital,2024-03-04,2024-03-05", "Hospital {n},1,{bit}"),
    ],
)
def test_small_counts_are_not_taken_for_a_row_for_each_bed(header, row):
    table = "\n".join([header, *(row.format(n=n, bit=n % 2) for n in range(2, 9))])
    assert suggest.guess(sheets(table), OPTIONS) is not None
