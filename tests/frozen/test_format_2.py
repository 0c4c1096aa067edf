"""A data folder of format 2 opens whole, and one of format 1 is marked 2 when it is written."""

import tarfile

import pyoxigraph as ox
import pytest

from cdc_ld import CdcLdError, Site
from cdc_ld.store import folder as folder_module
from tests.frozen.make_format_2 import ARCHIVE, BASE
from tests.frozen.workspace import SITE
from tests.publish.stored import DAY
from tests.support import record, rows, triples
from tests.web.reading import HTML, client_for, command


@pytest.fixture
def frozen(tmp_path):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path, filter="data")
    return Site(tmp_path / "format-2")


def format_of(site):
    return (site.path / "FORMAT").read_text()


@pytest.mark.slow
def test_every_quad_is_there_and_valid_in_the_folder_and_in_its_backup(frozen, tmp_path):
    command(tmp_path / "restored", "restore", tmp_path / "backup.zip")
    for path in (frozen.path, tmp_path / "restored"):
        found = set(folder_module.DataFolder(path).current().store)
        assert found == set(ox.parse(path=tmp_path / "format-2.nq"))
        assert "0 errors" in command(path, "check").output


def test_its_checksums_let_its_tables_and_its_releases_be_used(frozen):
    query = "SELECT (SUM(?n) AS ?beds) { ?r schema:cvdNumBeds ?n }"
    assert {frozen.query(query, release=name).engine for name in (None, "with-flags")} == {"duckdb"}


def test_its_flags_marks_and_source_files_are_there(frozen):
    def by_hospital(pattern):
        query = f"SELECT ?id ?x {{ ?r schema:cvdFacilityId ?id ; {pattern} ?x }}"
        return {(id, value.removeprefix(BASE)) for id, value in rows(frozen, query)}

    assert by_hospital("cap:qualityFlag") == {
        ("flagged", "/rules/numBedsOcc-exceeds-numBeds"),
        ("no-beds", "/rules/numBeds-missing"),
        ("77", "/rules/numBeds-over-limit"),
    }
    assert by_hospital("cap:sourceFile/cap:fileName") == {
        *(("merged", "beds.csv"), ("merged", "icu.csv"), ("mended", "mended.csv"))
    }
    assert by_hospital("cap:earlierFigure") == {
        *(("merged", f"/hospitals/merged/records/{DAY}#numICUBeds{end}") for end in ("", "Occ")),
        *(("carried", f"/hospitals/carried/records/2021-02-20#num{n}Beds") for n in ("", "ICU")),
    }
    assert by_hospital("cap:suppressed") == {
        ("suppressed", "http://schema.org/cvdNumC19HospPats"),
        *(("withheld", f"https://w3id.org/cdc-ld/ns#num{n}C19ICUPats") for n in ("", "Conf")),
    }


def test_its_revert_and_its_erasure_are_there(frozen):
    query = "SELECT ?name { ?revert cap:reverts/prov:used/cap:fileName ?name }"
    assert rows(frozen, query) == [("mistake.csv",)]
    query = "SELECT ?name { ?submission cap:erasedBy [] ; prov:used/cap:fileName ?name }"
    assert sorted(rows(frozen, query)) == [("correction.csv",), ("records.csv",)]
    with client_for(frozen.path) as client:
        assert (
            "was erased from this release" in client.get("/releases/with-flags", headers=HTML).text
        )


def test_its_census_and_measure_report_keep_what_their_records_are_derived_from(frozen):
    assert rows(frozen, "SELECT ?n { ?census cap:inpatientsConfirmed ?n FILTER(?n > 0) }") == [
        (21,)
    ]
    query = (
        "SELECT (STR(?day) AS ?stated) ?n { ?r cap:bedsStatedOn ?day ; cap:endOfDayC19HospPats ?n }"
    )
    assert rows(frozen, query) == [("2021-02-19", 3)]


@pytest.mark.slow
def test_its_records_have_their_pages_and_take_more_figures(frozen, table):
    with client_for(frozen.path) as client:
        for id in ("flagged", "mended", "no-beds", "merged", "suppressed", "77"):
            for path in (f"/hospitals/{id}", f"/hospitals/{id}/records/{DAY}"):
                assert client.get(path, headers=HTML).status_code == 200, path
    frozen.publish(table(record("merged", numBeds="", numVent=2)), merge=True)
    query = (
        "SELECT ?file { ?r schema:cvdNumVent 2 ; schema:cvdNumICUBeds 6 ; cap:sourceFile ?file }"
    )
    assert len(rows(frozen, query)) == 3


@pytest.mark.slow
def test_format_1_is_marked_2_only_when_its_data_changes(folder, table):
    site = Site(folder / SITE)
    command(site.path, "check")
    command(site.path, "backup", folder / "old.zip")
    command(folder / "restored", "restore", folder / "old.zip")
    with pytest.raises(CdcLdError):
        site.publish(table(record(numBeds=-1)))
    assert format_of(site) == format_of(Site(folder / "restored")) == "1\n"
    site.publish(table(record("1", numBeds="", numVent=2)), merge=True)
    assert format_of(site) == "2\n"
    names = rows(
        site, "SELECT ?name { ?r schema:cvdNumVent 2 ; cap:sourceFile/cap:fileName ?name }"
    )
    assert len(names) == 2 and "0 errors" in command(site.path, "check").output


@pytest.mark.slow
@pytest.mark.parametrize(("failing", "left"), [("FORMAT", "1\n"), ("CURRENT", "2\n")])
def test_a_failed_first_write_leaves_the_old_data(folder, table, monkeypatch, failing, left):
    site, write = Site(folder / SITE), folder_module.write_atomically
    before = triples(site)

    def fail(path, text):
        if path.name == failing:
            raise OSError("no room")
        write(path, text)

    monkeypatch.setattr(folder_module, "write_atomically", fail)
    with pytest.raises(CdcLdError):
        site.publish(table(record(numBedsOcc=200)), rules="as-reported")
    assert (format_of(site), triples(Site(site.path))) == (left, before)
