"""Tests of the built-in mappings on the publishers' own files.

The expected values are read with the csv module.
"""

import csv
from collections import defaultdict
from decimal import Decimal

import pytest

from cdc_ld import Site
from tests.formats.tables import as_text, values
from tests.support import rows

pytestmark = pytest.mark.slow

COVID = "inpatient_beds_used_covid_7_day_avg"


def read(path):
    """Return a CSV file's rows as dicts."""
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture(scope="module")
def new_york(shared, tmp_path_factory):
    """Return a site that has published New York's bed file, and the summary of that import."""
    site = Site(tmp_path_factory.mktemp("new-york"))
    return site, site.publish(shared / "data/new-york/bed-capacity-2025.csv", skip_invalid=True)


def test_new_yorks_bed_file_needs_no_option(new_york):
    site, summary = new_york
    occupied = values(site, "schema:cvdNumBedsOcc")
    assert (summary.added, len(values(site, "schema:cvdCollectionDate"))) == (12_298, 12_298)
    assert sum(occupied) == 1_895_368


def test_new_yorks_seven_disputed_hospital_days_are_reported(new_york, shared):
    days = defaultdict(dict)
    for number, row in enumerate(read(shared / "data/new-york/bed-capacity-2025.csv"), 2):
        counts = tuple(value for name, value in row.items() if name.startswith("Total"))
        days[row["Facility PFI"], row["As of Date"]][number] = counts
    conflicting = [day for day in days.values() if len(set(day.values())) > 1]
    assert len(conflicting) == 7
    reported = {error.row for error in new_york[1].errors if "disagrees" in error.message}
    assert reported == {number for day in conflicting for number in day}


def test_new_yorks_directory_gives_those_hospitals_coordinates(new_york, shared):
    site, path = new_york[0], shared / "data/new-york/facilities-2026.csv"
    known = set(values(site, "schema:value"))
    expected = {
        row["Facility ID"]: Decimal(row["Facility Latitude"])
        for row in read(path)
        if row["Facility ID"] in known and row["Facility Latitude"]
    }
    assert site.publish(path).hospitals_added == 0
    assert 190 <= len(expected) <= 212
    assert values(site, "schema:latitude") == sorted(expected.values())


def test_the_national_hhs_week_gives_summaries_and_no_daily_record(site, shared):
    path = shared / "data/hhs/national-2022-09-23.csv"
    site.publish(path)
    classes = values(site, "a")
    assert classes.count("https://w3id.org/cdc-ld/ns#WeeklySummary") == 4_996
    assert "http://schema.org/CDCPMDRecord" not in classes
    hidden = values(site, "cap:suppressed")
    assert hidden.count("https://w3id.org/cdc-ld/ns#meanNumC19HospPats") == 1_915
    assert rows(site, 'SELECT ?s { ?s ?p ?o FILTER CONTAINS(STR(?o), "-999999") }') == []
    means = [Decimal(row[COVID]) for row in read(path) if row[COVID] not in ("NA", "-999999")]
    assert values(site, "cap:meanNumC19HospPats") == sorted(means)


def test_the_cms_directory_adds_details_to_rhode_islands_hospitals(site, shared):
    weeks, cms = shared / "data/hhs/rhode-island-2020-2022.csv", shared / "data/cms"
    assert site.publish(weeks).added == len(read(weeks))
    assert site.publish(cms).hospitals_added == 0
    known = {row["hospital_pk"] for row in read(weeks)}
    listed = [row for row in read(cms / "hospitals-2022.csv") if row["Facility ID"] in known]
    assert len(listed) >= 10
    assert values(site, "schema:telephone") == sorted(row["Phone Number"] for row in listed)
    assert {code[:2] for code in values(site, "schema:postalCode")} == {"02"}


def test_every_hrd_element_but_the_supplies_is_published(publish, shared):
    codes = [row["code"] for row in read(shared / "data/nhsn/hrd-elements.csv")]
    grid = [["orgid", "collectionDate", *codes], [1, "1/8/2025", *[0] * len(codes)]]
    summary = publish(as_text(grid))
    assert summary.added == 1
    assert [w.field for w in summary.warnings] == [code for code in codes if "Supply" in code]
