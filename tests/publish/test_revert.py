"""`cdc-ld revert` and `cdc-ld hospital remove`."""

import json

import pytest

from cdc_ld import Site
from tests.every_kind import steps
from tests.publish.stored import DAY, figures, file_names, flags, status
from tests.support import BASE, record, rows

_PROVENANCE = ("#submission", "#sourceFile")


def content(site):
    """What a site says, without the record of how it came to say so."""
    query = "SELECT ?s ?p ?o { { ?s ?p ?o } UNION { GRAPH <%s/hospitals#curation> { ?s ?p ?o } } }"
    return {
        (s, p, o)
        for s, p, o in site.query(query % BASE)
        if "/submissions/" not in s and not p.endswith(_PROVENANCE)
    }


def ids(cli):
    return sorted(h["id"] for h in json.loads(cli("hospital", "list", "--json").stdout))


def reverted(cli, *numbers):
    for number in numbers:
        result = cli("revert", number)
        assert result.exit_code == 0, result.output
    return result.stdout


def refusal(site, cli, number):
    before = (site.path / "CURRENT").read_text()
    result = cli("revert", number)
    assert (result.exit_code, (site.path / "CURRENT").read_text()) == (1, before)
    return result.stderr


def test_reverting_each_submission_in_turn_passes_through_every_earlier_state(site, cli, tmp_path):
    cli("init")
    states = []
    for step in steps(site, tmp_path):
        states.append(content(site))
        step()
    last = content(site)
    for number in range(len(states), 0, -1):
        reverted(cli, number)
        assert content(site) == states[number - 1], number
    assert ids(cli) == []
    reverted(cli, *range(2 * len(states), len(states), -1))
    assert content(site) == last
    assert cli("check").stdout == "0 errors, 0 warnings.\n"


def test_a_wrong_file_is_undone_with_its_names_and_its_hospitals(site, cli, table):
    site.publish(first := table(record(facilityName="Elm", numBedsOcc=80)))
    site.publish(
        table(record(facilityName="Oops", numBeds=9), record("7"), record("12345", "2020-05-30"))
    )
    dry = cli("revert", 2, "--dry-run")
    assert (dry.exit_code, ids(cli)) == (0, ["12345", "7"])
    result = cli("revert", 2, "--reason", "Wrong file")
    outcome = (
        "1 report back at the earlier version, 2 reports withdrawn, "
        "1 hospital back at the earlier details, 1 hospital removed."
    )
    assert outcome in dry.stdout
    assert result.stdout == f"Reverted submission 2 as submission 3: {outcome}\n"
    assert (figures(site), ids(cli)) == ({"numBeds": 125, "numBedsOcc": 80}, ["12345"])
    assert rows(site, "SELECT ?name { ?h schema:name ?name }") == [("Elm",)]
    assert file_names(site) == [first.name]
    query = "SELECT ?undone ?why { ?s cap:action 'revert' ; cap:reverts ?undone ; cap:reason ?why }"
    assert rows(site, query) == [(f"{BASE}/submissions/2", "Wrong file")]
    history = "SELECT ?beds { GRAPH ?g { ?r schema:cvdNumBeds ?beds } } ORDER BY ?beds"
    assert rows(site, history) == [(9,), (125,), (125,), (125,)]


def test_later_changes_to_the_same_things_are_named(site, cli, table):
    site.publish(table(record("1"), record("2")))
    site.publish(table(record("1", numBeds=120), record("2", numBeds=120, facilityName="Oak")))
    site.publish(table(record("1", numBeds=110)))
    site.publish(table(record("1", "2020-05-30")))
    cli("hospital", "edit", "2", "--city", "Troy")
    error = refusal(site, cli, 2)
    assert f"submission 3: /hospitals/1/records/{DAY}\n  submission 5: /hospitals/2\n" in error
    assert "submission 4" not in error
    reverted(cli, 5, 3, 2)
    assert "reverted already, by submission 8" in refusal(site, cli, 2)
    assert "submission 4: /hospitals/1/records/2020-05-30" in refusal(site, cli, 1)


def test_a_report_sent_under_a_linked_id_stops_the_link_from_being_reverted(site, cli, table):
    site.publish(table(record("1"), record("2", "2020-05-30")))
    cli("hospital", "link", "1", "2")
    site.publish(table(record("2", "2020-05-31")))
    assert "submission 3: /hospitals/1/records/2020-05-31" in refusal(site, cli, 2)
    assert ": 1 report moved back, 1 hospital added again, " in reverted(cli, 3, 2)
    query = (
        "SELECT ?id (STR(?d) AS ?day) { ?r schema:cvdFacilityId ?id ; schema:cvdCollectionDate ?d }"
    )
    assert sorted(rows(site, query)) == [("1", DAY), ("2", "2020-05-30")]


def test_a_report_that_a_join_relies_on_is_not_taken_away(site, cli, table):
    site.publish(table(record("1", "2020-05-01"), record("2")))
    site.publish(table(record("1")))
    cli("hospital", "link", "1", "2")
    assert f"submission 3: /hospitals/1/records/{DAY}" in refusal(site, cli, 2)


def test_an_id_that_another_hospital_has_taken_does_not_come_back(site, cli, table):
    site.publish(table(record("1"), record("2")))
    cli("hospital", "link", "1", "nypfi-7")
    cli("hospital", "unlink", "nypfi-7")
    cli("hospital", "link", "2", "nypfi-7")
    assert "submission 4: /hospitals/2" in refusal(site, cli, 3)


def test_a_reverted_edit_no_longer_holds_a_name_against_files(site, cli, table):
    site.publish(table(record(facilityName="Elm")))
    cli("hospital", "edit", "12345", "--name", "Oops")
    reverted(cli, 2)
    site.publish(table(record(facilityName="Elm General")))
    assert rows(site, "SELECT ?name { ?h schema:name ?name }") == [("Elm General",)]


def test_the_derived_record_follows_the_reports_that_remain(site, cli, tmp_path):
    cli("hospital", "add", "12345", "--name", "Alder General")
    for hour, total in ((8, 100), (12, 120), (10, 110)):
        site.publish(status(tmp_path, hour, total))
    reverted(cli, 3)
    assert figures(site)["numBeds"] == 110
    assert cli("check").exit_code == 0


@pytest.mark.parametrize(("totals", "expected"), [([910], None), ([100, 910], 100)])
def test_a_report_that_only_later_gave_the_record_takes_it_along(
    totals, expected, site, cli, table, tmp_path
):
    site.publish(table(record()))
    numbers = [site.publish(status(tmp_path, 8, total)).submission for total in totals]
    cli("withdraw", "12345", DAY)
    assert figures(site)["numBeds"] == 910
    reverted(cli, numbers[-1])
    assert figures(site).get("numBeds") == expected


def test_a_withdrawn_derived_record_is_withdrawn_again_after_a_revert(site, cli, tmp_path):
    site.publish(first := status(tmp_path, 8, 100))
    cli("withdraw", "12345", DAY)
    site.publish(status(tmp_path, 12, 120))
    reverted(cli, 3)
    site.publish(first)
    assert figures(site) == {}
    reverted(cli, 2)
    assert figures(site)["numBeds"] == 100


def test_a_flagged_record_comes_back_with_its_flag(site, cli, table):
    site.publish(table(record(numBedsOcc=130)), rules="as-reported")
    before = flags(site)
    site.publish(table(record(numBedsOcc=100)))
    reverted(cli, 2)
    assert before and flags(site) == before
    assert cli("check").exit_code == 0


def test_a_submission_before_a_rebase_can_be_reverted_and_the_rebase_cannot(site, cli, table):
    site.publish(table(record()))
    site.publish(table(record(numBeds=9)))
    cli("rebase", "https://example.org/beds")
    assert "is a rebase" in refusal(site, cli, 3)
    reverted(cli, 2)
    assert rows(Site(site.path), "SELECT ?r ?n { ?r schema:cvdNumBeds ?n }") == [
        (f"https://example.org/beds/hospitals/12345/records/{DAY}", 125)
    ]


@pytest.mark.parametrize("number", [0, 2])
def test_a_submission_that_does_not_exist_is_an_error(number, site, cli, table):
    site.publish(table(record()))
    assert f"There is no submission {number}. The last is 1." in refusal(site, cli, number)


def test_a_hospital_is_removed_only_when_it_has_no_reports(site, cli, table, client):
    site.publish(table(record("1"), record("2", facilityName="Oak")))
    cli("hospital", "link", "2", "nypfi-7")
    assert "2 has 1 daily record." in cli("hospital", "remove", "2").stderr
    cli("withdraw", "2", DAY)
    assert "a further id of 2" in cli("hospital", "remove", "nypfi-7").stderr
    assert ids(cli) == ["1", "2"]
    assert cli("hospital", "remove", "2").exit_code == 0
    assert ids(cli) == ["1"]
    gone = ("/hospitals/2", "/hospitals/nypfi-7", f"/hospitals/2/records/{DAY}")
    assert [client.get(path).status_code for path in gone] == [410] * 3
    assert client.get("/submissions/4/changed.txt").text.split() == [f"{BASE}/hospitals/2"]
    assert cli("check").exit_code == 0
    assert "submission 4: /hospitals/2" in refusal(site, cli, 3)
    reverted(cli, 4, 3)
    assert "Oak" in client.get(gone[2]).text
    assert client.get(gone[1]).status_code == 307
