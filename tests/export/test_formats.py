"""Each export, read by another program and by cdc-ld itself."""

import csv
import json
from datetime import date

import duckdb
import pytest
from rdflib import Graph

from cdc_ld import Site
from tests.export.support import exported
from tests.support import record, write_csv

WEEK = """@prefix schema: <http://schema.org/> . @prefix cap: <https://w3id.org/cdc-ld/ns#> .
[] a schema:Hospital ; schema:name "Bram Medical Center" ;
    schema:identifier [ schema:propertyID "ccn" ; schema:value "010001" ], "77" ;
    schema:address [ schema:addressRegion "NY" ] ;
    schema:geo [ schema:latitude 40.5 ; schema:longitude -74 ] ;
    cap:report [ a cap:WeeklySummary ; cap:weekStart "2021-01-01" ; cap:meanNumBeds 12.5 ;
                 cap:suppressed cap:meanNumICUBeds ] ."""


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """Two hospitals, a weekly summary, and a record that has been corrected."""
    folder = tmp_path_factory.mktemp("filled")
    site, name = Site(folder / "site"), '=HYPERLINK("x"), Ålder'
    (folder / "week.ttl").write_text(WEEK)
    site.publish(write_csv(folder / "a.csv", [record(numBeds=999)]), folder / "week.ttl")
    days = [record(facilityName=name, numVent=0), record(collectionDate="2020-05-30 14:00")]
    site.publish(write_csv(folder / "b.csv", days))
    return site


def test_the_three_rdf_formats_hold_exactly_the_current_graph(filled):
    expected = set(filled.graph)
    for format, syntax in {"jsonld": "json-ld", "turtle": "turtle", "ntriples": "nt"}.items():
        assert set(Graph().parse(data=exported(filled, format), format=syntax)) == expected
    assert 999 not in {value.toPython() for _, _, value in expected}


@pytest.mark.parametrize("format", ["jsonld", "turtle", "ntriples"])
def test_an_rdf_export_moves_a_site(filled, site, tmp_path, format):
    file = tmp_path / "export"
    file.write_bytes(exported(filled, format))
    summary = site.publish(file)
    assert (summary.added, summary.problems) == (3, ())

    def said(site):
        return {triple for triple in site.graph if "/submissions/" not in "".join(triple)}

    assert said(site) == said(filled)


@pytest.mark.parametrize(("format", "reports"), [("cdc-csv", 2), ("jsonld", 3)])
def test_importing_a_sites_own_export_changes_nothing(filled, tmp_path, format, reports):
    (tmp_path / "export").write_bytes(exported(filled, format))
    summary = filled.validate(tmp_path / "export")
    assert (summary.unchanged, summary.hospitals_updated, summary.problems) == (reports, 0, ())


def test_csv_tells_zero_from_blank_and_holds_no_formula(filled):
    first, second = csv.DictReader(exported(filled, "cdc-csv").decode().splitlines())
    assert (first["numVent"], second["numVent"]) == ("0", "")
    assert first["facilityName"] == '\'=HYPERLINK("x"), Ålder'
    assert second["observedAt"] == "2020-05-30T14:00:00"


def test_weekly_csv_tells_suppressed_from_blank(filled):
    [row] = csv.DictReader(exported(filled, "weekly-csv").decode().splitlines())
    means = (row["meanNumBeds"], row["meanNumICUBeds"], row["meanNumVent"])
    assert means == ("12.5", "suppressed", "")


def test_parquet_has_typed_columns_and_nulls(filled, tmp_path):
    def read(format, columns):
        exported(filled, format, "-o", str(tmp_path / "out.parquet"))
        with duckdb.connect() as database:
            return database.read_parquet(str(tmp_path / "out.parquet")).select(columns).fetchall()

    assert read("parquet", "facilityId, collectionDate, numBeds, numVent") == [
        ("12345", date(2020, 5, 29), 125, 0),
        ("12345", date(2020, 5, 30), 125, None),
    ]
    assert read("weekly-parquet", "meanNumBeds, meanNumICUBeds, suppressed, facilityState") == [
        (12.5, None, "meanNumICUBeds", "NY")
    ]


def test_one_hospital_is_exported_under_any_of_its_ids(filled):
    graph = json.loads(exported(filled, "jsonld", "--hospital", "ccn-10001"))["@graph"]
    assert [node["@type"] for node in graph] == ["Hospital", "cap:WeeklySummary"]


def test_an_unknown_hospital_leaves_the_output_file_alone(filled, cli, tmp_path):
    (tmp_path / "out.csv").write_text("kept")
    result = cli("export", "--data", filled.path, "--hospital", "9", "-o", tmp_path / "out.csv")
    assert (result.exit_code, (tmp_path / "out.csv").read_text()) == (1, "kept")
    assert "no hospital '9'" in result.stderr


def test_an_empty_site_exports_empty_documents(site, cli):
    cli("init")
    assert json.loads(exported(site, "jsonld"))["@graph"] == []
    assert len(Graph().parse(data=exported(site, "turtle"), format="turtle")) == 0
    assert len(exported(site, "cdc-csv").splitlines()) == 1
    assert exported(site, "parquet").startswith(b"PAR1")


def test_the_name_of_the_file_chooses_the_format(filled, cli, tmp_path):
    def export(name):
        return cli("export", "--data", filled.path, "-o", tmp_path / name).exit_code

    assert [export(name) for name in ("a.ttl", "a.parquet", "a.xlsx")] == [0, 0, 2]
    assert len(Graph().parse(tmp_path / "a.ttl")) > 0
    assert "numBeds" in duckdb.read_parquet(str(tmp_path / "a.parquet")).columns
    assert not (tmp_path / "a.xlsx").exists()
