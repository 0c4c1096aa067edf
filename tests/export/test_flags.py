"""Flags and suppressed daily values in each export."""

import csv
import json

import duckdb
import pytest
from lxml import etree

from tests.export.support import exported
from tests.flagged import DAY, ICU_OVER, LIMIT, MISSING, OVER
from tests.formats.fhir.written import ABSENT, counts, valid
from tests.support import BASE, record
from tests.web.reading import client_for, command

HAVE = {"h": "urn:oasis:names:tc:emergency:EDXL:HAVE:1.0"}


def _parquet(site, path):
    exported(site, "parquet", "-o", str(path))
    with duckdb.connect() as database:
        table = database.read_parquet(str(path))
        return [dict(zip(table.columns, row, strict=True)) for row in table.fetchall()]


def _masked(report):
    return {
        each["code"]["coding"][0]["code"]
        for group in report["group"]
        for each in group["population"]
        if each.get("_count") == {"extension": [{"url": ABSENT, "valueCode": "masked"}]}
    }


def test_csv_and_parquet_name_the_flags_and_the_suppressed_values(flagged, tmp_path):
    rows = list(csv.DictReader(exported(flagged, "cdc-csv").decode().splitlines()))
    typed = _parquet(flagged, tmp_path / "out.parquet")
    expected = ["", f"{OVER} {ICU_OVER}", ICU_OVER, MISSING, f"{MISSING} {LIMIT}", "", ""]
    assert [row["qualityFlags"] for row in rows] == expected
    assert [row["qualityFlags"] or "" for row in typed] == expected
    assert (rows[1]["numBedsOcc"], rows[3]["numBeds"]) == ("104", "")
    # No record has a value in the last of these columns, which is not one of CDC's standard ones.
    withheld = ["numBedsOcc", "numC19HOPats", "numConfC19HospPats"]
    assert [rows[-1][name] for name in withheld] == ["suppressed"] * 3
    assert [typed[-1][name] for name in withheld] == [None] * 3
    assert typed[-1]["suppressed"].split() == withheld


def test_a_site_with_neither_has_no_column_for_them(site, table, tmp_path):
    week = {"facilityId": "1", "weekStart": DAY, "meanNumBeds": "suppressed"}
    site.publish(table(record()), table(week))
    header = exported(site, "cdc-csv").decode().splitlines()[0].split(",")
    assert header[-1] == "numC19Died"
    assert list(_parquet(site, tmp_path / "out.parquet")[0]) == [*header, "facilityState"]


def test_a_release_has_the_flags(flagged):
    command(flagged.path, "release", "first")
    with client_for(flagged.path) as client, client.get("/releases/first/records.csv") as response:
        assert response.data == exported(flagged, "cdc-csv")


@pytest.mark.parametrize("format", ["cdc-csv", "saner"])
def test_an_export_imports_again_with_the_same_flags_and_suppressed_values(
    format, flagged, site, tmp_path
):
    (tmp_path / "export").write_bytes(exported(flagged, format))
    summary = site.publish(tmp_path / "export", rules="as-reported")
    # The only warnings about reports are their flags. The Bundle also lists a hospital with none.
    assert {p.code for p in summary.problems} - {"unmatched-directory-rows"} == {
        "exceeds-capacity",
        "missing-value",
        "out-of-range",
    }
    assert exported(site, "cdc-csv") == exported(flagged, "cdc-csv")


def test_fhir_keeps_flagged_figures_and_masks_suppressed_ones(flagged):
    entries = json.loads(exported(flagged, "saner"))["entry"]
    reports = {each["resource"]["id"]: valid(each["resource"]) for each in entries}
    full, icu_only = reports[f"1.{DAY}"], reports[f"3.{DAY}"]
    assert (counts(full)["numBedsOcc"], counts(full)["numbeds"]) == (104, 100)
    flags = [each["valueUri"] for each in full["extension"]]
    assert flags == [f"{BASE}/rules/{OVER}", f"{BASE}/rules/{ICU_OVER}"]
    assert (counts(icu_only)["numbeds"], _masked(icu_only)) == (None, set())
    assert _masked(reports[f"5.{DAY}"]) == {"numBedsOcc", "numConfC19HospPats", "numC19HOPats"}


def test_an_aggregate_uses_no_older_value_in_place_of_a_suppressed_one(flagged):
    with client_for(flagged.path) as client:
        total = client.get("/fhir/MeasureReport/$aggregate?period=ge2020-05-28").json
        table = client.get(f"/fhir/MeasureReport/5.{DAY}/$read-csv").text
    assert counts(total)["numBedsOcc"] == 104 + 40 + 7
    assert _masked(total) == {"numConfC19HospPats", "numC19HOPats"}
    [row] = csv.DictReader(table.splitlines())
    assert (row["numBedsOcc"], row["numVent"]) == ("masked", "")


def test_a_masked_cell_of_a_fhir_table_is_suppressed(client, site, bearer):
    path = "/fhir/Measure/CDCPatientImpactAndHospitalCapacity/$report-csv"
    body = f"subject,period,numbeds,numBedsOcc\n1,{DAY},30,masked\n"
    client.post(path, data=body, headers={**bearer(), "Content-Type": "text/csv"})
    [row] = csv.DictReader(exported(site, "cdc-csv").decode().splitlines())
    assert row["numBedsOcc"] == "suppressed"


def test_have_is_valid_and_never_has_a_negative_number_of_beds(flagged, shared):
    tree = etree.fromstring(exported(flagged, "have"))
    etree.XMLSchema(file=str(shared / "data/have/xsd/have.xsd")).assertValid(tree)
    available = [each.xpath(".//h:AvailableCount/text()", namespaces=HAVE) for each in tree]
    assert available == [["0"], ["0"], ["4"], [], []]
    alder, *_, elm = (" ".join(each.itertext()) for each in tree)
    assert "12 occupied. That is 2 more than the baseline count." in alder and ICU_OVER in alder
    assert "The number occupied is suppressed." in elm
