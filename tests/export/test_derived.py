"""Derived records and carried capacities in each export."""

import csv
import json

import duckdb
import pytest
from lxml import etree

from cdc_ld import Site
from tests.derived import CARRIED_DAY, DAY, SOURCES
from tests.export.support import exported
from tests.formats.fhir.written import valid
from tests.support import record

DERIVED_FROM = "http://www.w3.org/ns/prov#wasDerivedFrom"
CAP = "https://w3id.org/cdc-ld/ns#"
CDC = "measure=CDCPatientImpactAndHospitalCapacity"
COLUMNS = ["derivedFrom", "carriedForward"]
MARKS = {
    "1": ["", ""],
    "2": [SOURCES["2"], ""],
    "3": [SOURCES["3"], f"numBeds={CARRIED_DAY}"],
    "7001": [SOURCES["7001"], ""],
}


def as_rows(text):
    return list(csv.DictReader(text.lstrip("\ufeff").splitlines()))


def extensions(element):
    return {each.pop("url"): each.popitem()[1] for each in element.get("extension", ())}


def count_extensions(report):
    counts = (each for group in report["group"] for each in group["population"])
    return {each["code"]["coding"][0]["code"]: extensions(each) for each in counts}


def test_csv_and_parquet_end_with_each_records_source_and_carried_days(derived, tmp_path):
    exported(derived, "parquet", "-o", str(tmp_path / "out.parquet"))
    with duckdb.connect() as database:
        table = database.read_parquet(str(tmp_path / "out.parquet"))
        typed = [dict(zip(table.columns, row, strict=True)) for row in table.fetchall()]
    assert list(typed[0])[-3] == "facilityState"
    for rows in (as_rows(exported(derived, "cdc-csv").decode()), typed):
        assert list(rows[0])[-2:] == COLUMNS
        on_day = (row for row in rows if str(row["collectionDate"]) == DAY)
        assert {row["facilityId"]: [row[c] or "" for c in COLUMNS] for row in on_day} == MARKS


def test_a_merged_record_with_figures_of_two_times_adds_no_column(site, table):
    site.publish(table(record(collectionDate="2020-05-29 08:00")))
    site.publish(table(record("12345", "2020-05-29 20:00", "", numVent=5)), merge=True)
    assert not set(COLUMNS) & set(as_rows(exported(site, "cdc-csv").decode())[0])


@pytest.mark.parametrize(("format", "reports"), [("cdc-csv", 6 + 4), ("saner", 6 + 4)])
def test_an_export_with_marks_imports_with_no_warning_about_them(
    derived, tmp_path, format, reports
):
    (tmp_path / "export").write_bytes(exported(derived, format))
    summary = Site(tmp_path / "other").validate(tmp_path / "export")
    # Hospital 1 goes from 20 beds to 100, which has nothing to do with the marks.
    assert (summary.added, [p.code for p in summary.problems]) == (reports, ["unusual-figure"])


@pytest.mark.parametrize("id", MARKS)
def test_a_measure_report_names_the_source_of_a_derived_record_of_any_kind(derived_client, id):
    report = derived_client.get(f"/fhir/MeasureReport/{id}.{DAY}").json
    valid(json.loads(json.dumps(report)))
    assert extensions(report).get(DERIVED_FROM) == SOURCES.get(id)
    marked = {name: own for name, own in count_extensions(report).items() if own}
    assert marked == ({"numbeds": {f"{CAP}figureTime": CARRIED_DAY}} if id == "3" else {})


def test_a_have_entry_says_that_its_record_is_derived_and_its_beds_carried(derived_client):
    [entry] = etree.fromstring(derived_client.get("/have.xml").data).xpath("*[.//*[. = 'Cedar']]")
    comments = entry.xpath(".//*[local-name()='CommentText']/text()")
    assert f"derived from {SOURCES['3']}" in comments[0]
    assert [f"carried forward from {CARRIED_DAY}" in each for each in comments[1:]] == [True, False]


def test_an_aggregate_counts_only_the_derived_records_that_are_in_it(derived_client):
    def beds(last_day):
        period = f"period=ge2021-02-17&period=le{last_day}"
        return count_extensions(
            derived_client.get(f"/fhir/MeasureReport/$aggregate?{CDC}&{period}").json
        )

    assert beds("2021-02-19")["numbeds"] == {f"{CAP}hospitalsCounted": 2}
    assert beds(DAY)["numbeds"] == {
        f"{CAP}hospitalsCounted": 4,
        f"{CAP}hospitalsDerived": 3,
        f"{CAP}figureTime": CARRIED_DAY,
    }
    assert f"{CAP}figureTime" not in beds(DAY)["numBedsOcc"]


def test_the_csv_operations_end_with_the_marks_and_can_be_sent_back(derived_client, client, bearer):
    table = derived_client.get(f"/fhir/MeasureReport/$search-csv?{CDC}&period={DAY}").text
    assert list(as_rows(table)[0])[-2:] == COLUMNS
    assert {row["subject"]: [row[c] for c in COLUMNS] for row in as_rows(table)} == MARKS
    [row] = as_rows(derived_client.get(f"/fhir/MeasureReport/3.{DAY}/$read-csv").text)
    assert [row[column] for column in COLUMNS] == MARKS["3"]
    path = "/fhir/Measure/CDCPatientImpactAndHospitalCapacity/$report-csv"
    response = client.post(path, data=table, headers=bearer() | {"Content-Type": "text/csv"})
    assert response.status_code in (200, 201)
    assert not any(column in response.text for column in COLUMNS)
