"""`cdc-ld erase`. The patient and the hospitals are invented."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest
import requests

from cdc_ld import CdcLdError, Site
from cdc_ld.admin.erase.texts import Texts
from tests.admin.planted import NAME, has_trace, holders, planted_site
from tests.formats.fhir.written import computed, write_bundle
from tests.publish.stored import DAY, figures, status
from tests.support import record, rows, serving, triples
from tests.web.reading import HTML, client_for, command, page, texts

NUMBERS = """SELECT ?p ?o { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } }
  FILTER(isNumeric(?o) && CONTAINS(STR(?s), "/hospitals/")) } ORDER BY ?p ?o"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return planted_site(tmp_path_factory.mktemp("planted"))


@pytest.fixture
def planted(original, site):
    shutil.copytree(original.path, site.path)
    return site


@pytest.fixture(scope="module")
def erased(original, tmp_path_factory):
    """The site after the erasure, the command's result, and the folder with its copies."""
    folder = tmp_path_factory.mktemp("erased")
    site = Site(shutil.copytree(original.path, folder / "site"))
    command(site.path, "backup", folder / "after.zip")
    command(site.path, "build", folder / "static")
    assert len(holders(site.path)) > 15 and holders(folder / "static")
    return site, command(site.path, "erase", NAME, "--yes", "--reason", "A patient's name"), folder


def test_no_file_and_no_store_holds_the_text(erased):
    assert holders(erased[0].path) == []


def test_every_figure_stays_in_the_data_the_history_and_the_releases(original, erased):
    site = erased[0]
    for before, after in ((None, None), ("v1", "v1"), ("for-ZoeQuixwell", "for-erased")):
        expected = [tuple(row) for row in original.query(NUMBERS, release=before)]
        assert len(expected) > 10
        assert [tuple(row) for row in site.query(NUMBERS, release=after)] == expected
    assert command(site.path, "check").stdout == "0 errors, 0 warnings.\n"


def test_the_rest_of_each_value_stays(erased):
    query = """SELECT DISTINCT ?o { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } }
      FILTER(isLiteral(?o) && CONTAINS(STR(?o), "erased")) }"""
    assert {value for (value,) in rows(erased[0], query)} == {
        *("Elm ([erased])", "[erased]'s ward", "erased-1", "[erased]-discharge.csv", "[erased]"),
        *("Holding a bed for [erased], 54.", "Nurse of [erased]", "It named [erased]"),
    }
    beds = "SELECT ?beds { ?part cap:subCategoryName '[erased]' ; cap:baselineCount ?beds }"
    assert sorted(rows(erased[0], beds)) == [(4,), (6,)]


def test_the_note_is_public_and_only_a_release_that_held_it_changes(original, erased):
    with client_for(erased[0].path) as client:
        note = " ".join(texts(page(client, "/submissions/9"), "//main//p"))
        assert "Something sensitive was erased" in note and "A patient's name" in note
        assert 'term="erase"' in client.get("/changes").text
        assert "was erased from this release" in " ".join(
            texts(page(client, "/releases/v1"), "//p")
        )
        assert "erased" not in " ".join(texts(page(client, "/releases/clean"), "//p"))
        for line in client.get("/releases/v1/checksums.txt").text.splitlines():
            with client.get(f"/releases/v1/{line.split()[1]}") as file:
                assert hashlib.sha256(file.data).hexdigest() == line.split()[0]
        assert page(client, f"/hospitals/erased-1/records/{DAY}") is not None
    clean = (each.path / "releases/clean/release.json" for each in (original, erased[0]))
    assert len(set(map(Path.read_text, clean))) == 1


def test_it_names_the_backups_and_builds_that_hold_it(erased):
    site, result, folder = erased
    assert f"The backup {folder / 'after.zip'} of " in result.stdout
    assert f"The static build {folder / 'static'} of " in result.stdout
    command(site.path, "build", folder / "static")
    command(site.path, "backup", folder / "after.zip")
    assert holders(folder) == []


def test_a_backup_from_before_the_text_came_is_not_named(site, cli, table, tmp_path):
    site.publish(table(record(facilityName="Elm")))
    cli("backup", tmp_path / "before.zip")
    site.publish(table(record(facilityName=NAME)))
    cli("backup", tmp_path / "moved.zip")
    (tmp_path / "moved.zip").unlink()
    said = cli("erase", NAME, "--yes").stdout
    assert "before.zip" not in said and "moved.zip" in said and "If it was moved" in said


@pytest.mark.parametrize(
    ("words", "typed", "status"),
    [
        ([NAME], "n\n", 1),
        ([NAME], "", 1),
        ([NAME, "--dry-run"], "", 0),
        (["Nobody Here", "--yes"], "", 1),
        ([NAME, "--yes", "--reason", "It named zoe quixwell"], "", 1),
    ],
)
def test_nothing_changes_without_a_yes(words, typed, status, planted, cli):
    before = (planted.path / "CURRENT").read_text()
    assert cli("erase", *words, input=typed).exit_code == status
    assert (planted.path / "CURRENT").read_text() == before


def test_it_asks_for_the_text_and_a_revert_does_not_bring_it_back(site, cli, table):
    site.publish(table(record(facilityName=f"Elm, {NAME}")))
    cli("hospital", "edit", "12345", "--name", "Elm")
    result = cli("erase", input=f"{NAME}\ny\n")
    assert f'"Elm, {NAME}" becomes "Elm, [erased]"' in result.stderr
    assert "cannot be undone" in cli("revert", 3).stderr
    assert cli("revert", 2).exit_code == 0
    assert rows(site, "SELECT ?name { ?h schema:name ?name }") == [("Elm, [erased]",)]


def test_a_token_still_covers_its_hospital_and_uploads_go(site, cli, client, table, tmp_path):
    site.publish(table(record("Zoe-Quixwell")))
    secret = cli("token", "create", "--name", NAME, "--hospital", "Zoe-Quixwell").stdout.strip()
    with table(record("Zoe-Quixwell")).open("rb") as file:
        client.post("/submit", data={"token": secret, "file": (file, f"{NAME}.csv")})
    assert any("drafts" in path.parts for path in holders(site.path))
    assert cli("erase", NAME, "--yes").exit_code == 0
    assert holders(site.path) == []
    body, headers = table(record("erased-1", numBeds=130)), {"Authorization": f"Bearer {secret}"}
    assert client.post("/submissions", data=body.read_bytes(), headers=headers).status_code == 201


def test_the_operators_own_files_are_named_and_left(site, cli, table):
    site.publish(table(record(facilityName=NAME)))
    cli("release", "v1")
    (notes := site.path / "notes.txt").write_text(json.dumps({"call": NAME}))
    shutil.copytree(site.path / "releases/v1", site.path / "releases/v1 copy")
    result = cli("erase", NAME, "--yes")
    assert result.exit_code == 1 and notes.exists()
    assert f"{notes} holds the text" in result.stderr and "v1 copy may hold it" in result.stderr


def test_a_short_name_is_not_found_in_a_standards_codes(site, cli, table, tmp_path):
    site.publish(write_bundle(tmp_path / "saner.json", [("4", computed("2020-09-09"))]))
    cli("import", table(record(facilityName="Tim, Ted and Line")))
    before = triples(site)
    result = cli("erase", "Tim", "Ted", "Line", "Pat", "--yes")
    assert result.exit_code == 0 and 'warning: "Pat" is found nowhere' in result.stderr
    assert [str(value) for _, _, value in before - triples(site)] == ["Tim, Ted and Line"]


def test_a_text_that_a_report_needs_is_not_erased(site, cli, table):
    site.publish(table(record(facilityCounty="Quixwell")))
    (site.path / "shapes").mkdir()
    (site.path / "shapes/county.ttl").write_text(
        """@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix schema: <http://schema.org/> .
        <urn:county> a sh:NodeShape ; sh:targetClass schema:CDCPMDRecord ;
          sh:property [ sh:path schema:cvdFacilityCounty ; sh:in ("Quixwell" "Kings") ] ."""
    )
    result = cli("erase", "Quixwell", "--yes")
    assert result.exit_code == 1 and "which the daily record" in result.stderr


def test_releases_lose_it_from_their_names_and_their_base_url(site, cli, table):
    cli("init", "--base-url", "https://example.org/quixwell")
    site.publish(table(record()))
    for name in ("Quixwell-1", "Quix.well-1"):
        cli("release", name)
    assert "base URL holds the text" in cli("erase", "Quixwell", "--dry-run").stderr
    cli("rebase", "https://example.org/beds")
    assert cli("erase", "Quixwell", "--yes").exit_code == 0
    assert holders(site.path) == []
    for name in ("erased-1", "erased-1-2"):
        [row] = site.query("SELECT ?r { ?r schema:cvdNumBeds 125 }", release=name)
        assert str(row.r) == f"https://example.org/beds/hospitals/12345/records/{DAY}"


@pytest.mark.parametrize(("undo", "id"), [(["revert", 3], "2"), (["hospital", "unlink", "2"], "1")])
def test_a_reports_copies_from_a_join_go_too(undo, id, site, cli, table):
    site.publish(table(record("1", numBeds=100), record("2", numBeds=7771)))
    cli("withdraw", "1", DAY)
    cli("hospital", "link", "1", "2")
    cli(*undo)
    cli("withdraw", id, DAY)
    assert cli("erase", "--report", f"/hospitals/{id}/records/{DAY}", "--yes").exit_code == 0
    left = rows(site, "SELECT ?beds { GRAPH ?g { ?r schema:cvdNumBeds ?beds } }")
    assert left == ([(100,)] if id == "2" else [])


def test_the_old_versions_of_a_report_go_with_their_derived_records(site, cli, client, tmp_path):
    site.publish(status(tmp_path, 8, 7771), status(tmp_path, 8, 100, "2"))
    [(iri,)] = rows(site, "SELECT ?r { ?r cap:bedCapacity/cap:baselineCount 7771 }")
    assert "Correct it or withdraw it first" in cli("erase", "--report", iri, "--yes").stderr
    cli("release", "v1")
    digest = hashlib.sha256((tmp_path / "status-12345-8.xml").read_bytes()).hexdigest()
    site.publish(status(tmp_path, 8, 110))
    assert cli("erase", "--report", iri, "--yes").exit_code == 0
    anywhere = (
        "ASK { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } FILTER(?o IN (7771, 7761, '%s')) }"
    )
    assert not any(site.query(anywhere % digest, release=name).askAnswer for name in (None, "v1"))
    assert figures(site)["numBeds"] == 110
    released = site.query("SELECT ?beds { ?r schema:cvdNumBeds ?beds }", release="v1")
    assert [row.beds.toPython() for row in released] == [100]
    assert cli("check").stdout == "0 errors, 0 warnings.\n"
    assert "submission 3 erased a part of it" in cli("revert", 2).stderr
    assert client.get(iri, headers=HTML).status_code == 200


@pytest.mark.parametrize("step", range(1, 7))
def test_an_erasure_that_dies_can_be_run_again(step, site, cli, table, monkeypatch):
    site.publish(table(record("Zoe-Quixwell")))
    cli("release", "v1")
    rename, calls = Path.rename, []

    def dying(path, target):
        calls.append(path)
        if len(calls) >= step:  # so the clearing up fails too
            raise KeyboardInterrupt
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", dying)
        cli("erase", NAME, "--yes")
    cli("erase", NAME, "--yes")
    assert holders(site.path) == []
    for release in (None, "v1"):
        found = site.query("SELECT ?id { ?r schema:cvdFacilityId ?id }", release=release)
        assert [str(row.id) for row in found] == ["erased-1"]


@pytest.mark.slow
def test_a_running_server_and_its_query_workers_let_go_of_it(planted, cli):
    query = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
    paths = [f"/sparql?query={query}", f"/sparql?release=v1&query={query}", "/hospitals"]
    paths += ["/downloads/data.jsonld", "/releases/v1/data.jsonld", "/fhir/Location"]
    with serving(planted.path, query_workers=1) as server:

        def seen():
            answers = [requests.get(server.url + path, timeout=60) for path in paths]
            assert {answer.status_code for answer in answers} == {200}
            return [has_trace(answer.text) for answer in answers]

        assert all(seen())
        paths[:2] = paths[1::-1]  # the worker has the release open, and is asked for it first
        location = requests.get(f"{server.url}/fhir/Location/2", timeout=60)
        assert cli("erase", NAME, "--yes").exit_code == 0
        assert holders(planted.path) == []
        assert not any(seen())
        again = requests.get(f"{server.url}/fhir/Location/2", timeout=60)
        assert again.headers["ETag"] != location.headers["ETag"]


@pytest.mark.parametrize(
    ("text", "value", "expected"),
    [
        ("José Doe", "JOSE_DOE.csv", "[erased].csv"),
        ("José Doe", "xJoseDoe2", "x[erased]2"),
        ("Jose Doe", "a/Jos%C3%A9%20Doe", "a/[erased]"),
        ("Jose Doe", "Jose\N{COMBINING ACUTE ACCENT} Doe and jose.doe", "[erased] and [erased]"),
        ("JoseDoe", "for Jose Doe.", "for [erased]."),
        ("Straße", "STRASSE 1", "[erased] 1"),
        ("王芳", "病人王芳的床", "病人[erased]的床"),
        ("O'Neil", "Mr O\N{RIGHT SINGLE QUOTATION MARK}Neil", "Mr [erased]"),
        ("123-45-6789", "SSN123456789.csv", "SSN[erased].csv"),
        ("Łukasz Sørensen", "Lukasz_Sorensen.csv", "[erased].csv"),
        ("Ann", "San Nicolas", "San Nicolas"),
        ("2345", "12345 and 2345-6", "12345 and [erased]-6"),
        ("anana", "bananana", "b[erased]"),
    ],
)
def test_a_text_is_found_however_it_is_written(text, value, expected):
    assert Texts([text]).erased(value) == expected


@pytest.mark.parametrize("text", ["", "a.b", "Rase"])
def test_a_text_that_would_match_too_much_is_refused(text):
    with pytest.raises(CdcLdError):
        Texts([text])
