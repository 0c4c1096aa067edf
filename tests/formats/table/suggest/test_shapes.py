"""Tests that one set of figures gives the same records in each shape, and who the hospital is."""

import pytest

from cdc_ld.formats.table import suggest
from tests.formats.table.suggest.helpers import OPTIONS, mapping, records, sheets

DAY = "2024-03-14"
FIGURES = {
    "Inpatient beds": "100",
    "Inpatient beds occupied": "80",
    "ICU beds": "10",
    "ICU beds occupied": "8",
}
# In each table, @ is the hospital and the day.
SHAPES = {
    "titles": "Morning report\nPrinted by:,AB\n\nHospital,Date,Beds,Census,ICU beds,ICU used\n"
    "@,100,80,10,8",
    "two rows": "Hospital,Date,Inpatient,,ICU,\n,,Occupied,Beds,Occupied,Beds\n@,80,100,8,10",
    "groups above": ",,Open,,In use,\nHospital,Date,All,ICU,All,ICU\n@,100,10,80,8",
    "three rows": ",,Adult,,,,Pediatric,,,\n,,Inpatient,,ICU,,Inpatient,,ICU,\n"
    "Hospital,Date,Beds,Used,Beds,Used,Beds,Used,Beds,Used\n@,70,60,6,5,30,20,4,3",
    "another group": ",,Psychiatric,,Inpatient,,ICU,\nHospital,Date,Beds,Used,Beds,Used,Beds,Used\n"
    "@,5,4,100,80,10,8",
    "duplicate and blank headers": ",Date,Beds,Occupied,ICU beds,Occupied\n@,100,80,10,8",
    "long": "Hospital,Date,Metric,Value\n@,Staffed beds,100\n@,Census,80\n@,ICU beds,10\n"
    "@,ICU in use,8\n@,Licensed beds,140",
    "long, by type and state": "Facility,Date,Bed type,Status,Count\n@,Inpatient,Occupied,80\n"
    "@,Inpatient,Available,20\n@,ICU,Occupied,8\n@,ICU,Available,2",
    "long, with two values": "Site,Date,Status,Inpatient,ICU\n@,Occupied,80,8\n@,Capacity,100,10",
    "wards": "Hospital,Date,Unit,Beds,Census\n@,3 East,90,72\n@,MICU,6,5\n@,SICU,4,3\n@,ED,20,25",
    "wards and their total": "Hospital,Date,Ward,Beds,Census\n@,3 East,90,72\n@,ICU,10,8\n"
    "@,Total,100,80",
    "a total and only some wards": "Hospital,Date,Bed type,Capacity,Occupied\n@,All beds,100,80\n"
    "@,ICU,10,8\n@,Negative pressure,5,1",
    "the ICU and its parts": "Hospital,Date,Bed type,Beds,Occupied\n@,Med/Surg,90,72\n@,ICU,10,8\n"
    "@,Adult ICU,6,5\n@,Pediatric ICU,4,3",
    "wards in a long table": "Hospital,Date,Ward,Metric,Value\n@,3 East,Beds,90\n@,ICU,Beds,10\n"
    "@,3 East,Occupied,72\n@,ICU,Occupied,8",
    "age groups": "Hospital,Date,Age,Beds,Census,ICU beds,ICU census\n@,Adult,70,60,6,5\n"
    "@,Pediatric,30,20,4,3",
    "dates across": f"Hospital,Measure,{DAY}\nElm General,Beds,100\nElm General,Occupied,80\n"
    "Elm General,ICU beds,10\nElm General,ICU occupied,8",
    "dates above measures": f",{DAY},,,\nHospital,Beds,Occupied,ICU beds,ICU occupied\n"
    "Elm General,100,80,10,8",
    "dates within headers": f"Hospital,Beds {DAY},Occupied {DAY},ICU beds {DAY},ICU used {DAY}\n"
    "Elm General,100,80,10,8",
    "hospitals across": f"Date,Measure,Elm General,Total\n{DAY},Beds,100,100\n{DAY},Census,80,80\n"
    f"{DAY},ICU beds,10,10\n{DAY},ICU census,8,8",
    "hospitals above measures": ",Elm General,,,\nDate,Beds,Census,ICU beds,ICU census\n"
    f"{DAY},100,80,10,8",
    "date in the title": 'Census for "March 14 2024"\nHospital,Beds,Census,ICU beds,ICU census\n'
    "Elm General,100,80,10,8",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gives_the_same_record(shape):
    table = SHAPES[shape].replace("@", f"Elm General,{DAY}")
    assert records(table) == [("Elm General", DAY, FIGURES)]


def test_rows_of_the_icu_alone_are_not_the_hospitals_beds():
    table = f"Hospital,Date,Unit,Beds\nElm General,{DAY},ICU,10"
    assert records(table) == [("Elm General", DAY, {"ICU beds": "10"})]


def test_rows_of_adults_alone_are_not_all_patients():
    table = f"Hospital,Date,Age group,ICU beds\nElm General,{DAY},Adult,10"
    assert records(table) == [("Elm General", DAY, {"Adult ICU beds": "10"})]


def test_rows_that_differ_by_shift_are_not_added_up():
    table = f"Hospital,Date,Shift,Census\nElm General,{DAY},Day,80\nElm General,{DAY},Night,82"
    matching = suggest.guess(sheets(table), OPTIONS)
    assert not matching.named("ward") and '"Shift"' in matching.notes[0]


@pytest.mark.parametrize(
    ("header", "ids", "scheme"),
    [
        ("Facility ID", (101, 102), None),
        ("id", (7001, 7950), None),
        ("Licence", (7001, 7002), "local"),
        ("FileNumber", (100113, 23960041), "local"),
        ("Org Code", ("RA1", "RB2"), "local"),
        ("CCN", ("010001", "05E123"), "ccn"),
        ("NHSN Org ID", (12345, 23456), "nhsn"),
        ("NPI", (1234567893, 1245319599), "npi"),
    ],
)
def test_an_id_has_the_scheme_that_its_header_names(header, ids, scheme):
    rows = (f"{n},{each},Hospital {n},{DAY},9" for n, each in enumerate(ids, 1))
    found = mapping("\n".join([f"OBJECTID,{header},Site,Date,Beds", *rows]))
    assert (found["columns"]["facilityId"], found.get("id_scheme")) == (header, scheme)


@pytest.mark.parametrize(
    ("header", "ids"),
    [
        ("OBJECTID", (17, 45, 46)),
        ("#", (1, 2, 3)),
        ("ID", (3, 1, 2)),
        ("Hospital ID", (1, 2, 3)),
        ("FIPS", (36061, 36047, 36005)),
        ("ZIP", (10016, 11212, 10451)),
        ("Trust Code", ("RA1", "RA1", "RB2")),
    ],
)
def test_a_counter_or_a_places_code_is_not_the_hospitals_id(header, ids):
    rows = (f"{each},Hospital {n},{DAY},9" for n, each in enumerate(ids))
    found = mapping("\n".join([f"{header},Site,Date,Beds", *rows]))["columns"]
    assert "facilityId" not in found and found["facilityName"] == "Site"


@pytest.mark.parametrize(
    "table",
    [
        f"id,County,Date,Hospitals,Beds\n41,Marsh,{DAY},3,100\n77,Lake,{DAY},2,50",
        f"Name,Date,Beds\nSt. Clair County,{DAY},100\nMarsh County,{DAY},50",
        f"Location,Date,Beds\nOregon,{DAY},100\nIowa,{DAY},50",
        f"Occupied beds\nDate,Oregon,Iowa\n{DAY},100,50",
    ],
)
def test_a_table_about_areas_gets_no_hospital(table):
    matching = suggest.guess(sheets(table), OPTIONS)
    assert "No column says which hospital" in suggest.lacks(matching, OPTIONS)[0]


def test_the_day_of_the_counts_is_preferred_to_other_dates():
    table = f"Hospital,Opened,Last updated,As of,Beds\nElm General,1/2/1950,2024-03-15,{DAY},9"
    assert records(table) == [("Elm General", DAY, {"Inpatient beds": "9"})]


MEDICINE, SURGERY = "3 East,24,20\n4 West,30,22\n", "5 North,12,9\n5 South,16,11\n"
CRITICAL = "MICU,6,5\nSICU,4,3\n"


@pytest.mark.parametrize(
    "wards",
    [
        f"{MEDICINE}Medicine,54,42\n{SURGERY}Surgery,28,20\n{CRITICAL}Critical Care,10,8\n",
        f"Tower,54,42\n{MEDICINE}Annex,28,20\n{SURGERY}{CRITICAL}",
        f"{MEDICINE}{SURGERY}Subtotal,82,62\n{CRITICAL}Critical Care,10,8\nGrand Total,92,70\n",
    ],
)
def test_the_headings_of_groups_of_wards_are_not_added_to_their_wards(wards):
    rows = "".join(f"Elm General,2024-03-04,{line}\n" for line in wards.splitlines())
    table = f"Hospital,Date,Unit,Beds,Census\n{rows}"
    assert mapping(table)["sum_over"] == "Unit"
    [(_, _, figures)] = records(table)
    assert list(figures.values()) == ["92", "70", "10", "8"]


def test_a_ward_whose_beds_alone_are_its_neighbours_sum_is_kept():
    wards = ("A,12,10", "B,12,9", "C,24,20")
    rows = "".join(f"Elm General,2024-03-04,{ward}\n" for ward in wards)
    [(_, _, figures)] = records(f"Hospital,Date,Ward,Beds,Census\n{rows}")
    assert list(figures.values()) == ["48", "39"]


@pytest.mark.parametrize("header", ["REPORT_DT", "CensusDttm", "SNAP"])
def test_a_map_services_date_in_milliseconds_is_suggested(header):
    table = f"OBJECTID,HOSPITAL,{header},TOTAL_BEDS\n1,Elm General,1711929600000,50"
    assert records(table) == [("Elm General", "2024-04-01", {"Inpatient beds": "50"})]
