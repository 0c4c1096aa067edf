"""Directories, and `cdc-ld hospital`."""

import json

import pytest

from cdc_ld.model.summary import RefusedError
from tests.formats.tables import messages, save, triples, values
from tests.support import BASE, record


def listing(facilityId="12345", facilityName="Elm General", **details):
    return {
        "facilityId": facilityId,
        "facilityName": facilityName,
        "facilityState": "NY",
        **details,
    }


@pytest.fixture
def show(cli):
    return lambda id: json.loads(cli("hospital", "show", id).stdout)


@pytest.fixture
def ids(cli):
    return lambda: sorted(h["id"] for h in json.loads(cli("hospital", "list", "--json").stdout))


def test_a_directory_adds_details_only_to_hospitals_that_the_site_knows(site, table, show, ids):
    site.publish(table(record()))
    position = {"facilityLatitude": "42.5", "facilityLongitude": "-73.75"}
    summary = site.publish(table(listing(facilityZip="501", **position), listing("2")))
    assert show("12345") == {
        "id": "12345",
        "identifiers": ["12345"],
        "name": "Elm General",
        "state": "NY",
        "zip": "00501",
        "latitude": 42.5,
        "longitude": -73.75,
    }
    assert ids() == ["12345"]
    assert "1 row of this directory matched no hospital" in messages(summary.warnings)


def test_an_option_adds_the_other_hospitals(cli, table, ids):
    assert cli("import", "--add-hospitals", table(listing(), listing("2"))).exit_code == 0
    assert ids() == ["12345", "2"]


def test_new_yorks_clinics_are_never_added_as_hospitals(site, tmp_path, ids):
    content = (
        "Facility ID,Facility Name,Short Description,Facility Address 1,"
        "Operating Certificate Number\n1,Elm,HOSP,1 Elm St,9H\n2,Oak,DTC,2 Oak St,9R\n"
    )
    site.publish(save(tmp_path, content), add_hospitals=True)
    assert ids() == ["nypfi-1"]


def test_a_directory_may_come_before_the_records_in_one_import(site, table, show):
    site.publish(table(listing()), table(record(facilityName="ELM")))
    assert show("12345")["name"] == "Elm General"


def test_a_later_record_file_leaves_a_directorys_details(site, table, show):
    site.publish(table(listing(facilityPhone="555-0100")), add_hospitals=True)
    before = show("12345")
    site.publish(table(record(facilityName="ELM GEN", facilityCounty="Kings")))
    assert show("12345") == before | {"county": "Kings"}


def test_a_spreadsheet_error_in_a_detail_is_left_out_with_a_warning(site, table, show):
    summary = site.publish(table(listing(facilityPhone="#NAME?")), add_hospitals=True)
    assert "telephone" not in show("12345")
    assert 'row 2: facilityPhone is "#NAME?"' in messages(summary.warnings)


def test_a_position_off_the_globe_is_refused(site, table):
    with pytest.raises(RefusedError, match="row 2: facilityLatitude is 142"):
        site.publish(table(listing(facilityLatitude=142, facilityLongitude=1)), add_hospitals=True)


def test_add_then_edit_then_list(cli, show):
    assert cli("hospital", "add", "ccn-10001", "--name", "Elm", "--city", "Troy").exit_code == 0
    assert cli("hospital", "edit", "ccn-010001", "--state", "Ohio", "--city", "").exit_code == 0
    assert show("ccn-10001") == {
        "id": "ccn-010001",
        "identifiers": ["ccn-010001"],
        "name": "Elm",
        "state": "OH",
    }
    assert cli("hospital", "list").stdout.splitlines()[2].split() == ["ccn-010001", "Elm", "OH"]


def test_an_edit_outlasts_later_record_files(site, cli, table, show):
    site.publish(table(record(facilityName="ELM", facilityCounty="Kings")))
    cli("hospital", "edit", "12345", "--name", "Elm General", "--county", "")
    site.publish(table(record(collectionDate="2020-05-30", facilityName="E", facilityCounty="K")))
    assert show("12345") == {"id": "12345", "identifiers": ["12345"], "name": "Elm General"}


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (["add", "1"], "already"),
        (["edit", "9", "--name", "Oak"], "no hospital '9'"),
        (["edit", "1", "--latitude", "north", "--longitude", "1"], "north"),
        (["edit", "1", "--latitude", "42"], "longitude"),
        (["link", "9", "1"], "no hospital '9'"),
        (["link", "1", "2"], "disagree in 1 report"),
        (["link", "1", "nypfi-7"], "nypfi-7 is a further id of 2"),
        (["unlink", "1"], "own id"),
        (["unlink", "9"], "no hospital '9'"),
    ],
)
def test_a_refused_command_says_why_and_changes_nothing(words, error, site, cli, table):
    site.publish(table(record("1"), record("2", numBeds=9)))
    cli("hospital", "link", "2", "nypfi-7")
    before = triples(site)
    result = cli("hospital", *words)
    assert (result.exit_code, triples(site)) == (1, before)
    assert error in result.stderr


def test_files_under_linked_ids_land_on_one_page(site, cli, table, ids):
    cli("hospital", "add", "12345")
    cli("hospital", "link", "12345", "ccn-10001")
    cli("hospital", "link", "12345", "nypfi-0739")
    weekly = {"hospital_pk": 10001, "collection_week": "2020-05-29", "total_beds_7_day_avg": 9.5}
    site.publish(table(record("nypfi-739")), table(weekly))
    assert ids() == ["12345"]
    assert values(site, "schema:healthcareReportingData") == [
        f"{BASE}/hospitals/12345/records/2020-05-29"
    ]
    assert values(site, "cap:meanNumTotBeds") == [9.5]


def test_linking_two_hospitals_moves_reports_and_details(site, cli, table, show):
    other = [record("ccn-010001"), record("ccn-010001", "2020-05-30", 7, facilityName="Elm")]
    site.publish(table(record(), *other))
    assert cli("hospital", "link", "12345", "ccn-010001").exit_code == 0
    assert show("ccn-010001") == {
        "id": "12345",
        "identifiers": ["12345", "ccn-010001"],
        "name": "Elm",
    }
    assert values(site, "schema:cvdNumBeds") == [7, 125]
    assert not [s for s, _, _ in triples(site) if "/hospitals/ccn-010001" in s]
    assert site.publish(table(*other)).unchanged == 2


def test_an_unlinked_id_is_a_hospital_of_its_own_again(site, cli, table, ids):
    site.publish(table(record()))
    before = triples(site)
    cli("hospital", "link", "12345", "nypfi-7")
    assert cli("hospital", "unlink", "nypfi-7").exit_code == 0
    assert triples(site) == before
    site.publish(table(record("nypfi-7")))
    assert ids() == ["12345", "nypfi-7"]


def test_a_row_never_joins_two_hospitals_that_the_site_has(site, table, tmp_path):
    site.publish(table(record(), record("ccn-010001")))
    toml = 'kind = "directory"\n[columns]\nfacilityId = "id"\nfacilityName = "name"\n'
    mapping = save(tmp_path, toml + '[other_ids]\nccn = "cms"', "my.toml")
    with pytest.raises(RefusedError, match="cdc-ld hospital link 12345 ccn-010001"):
        site.publish(table({"id": 12345, "name": "Elm", "cms": 10001}), mapping=mapping)
