"""`cdc-ld backup`, `cdc-ld restore` and `cdc-ld check`."""

import threading
import zipfile

import pytest

from cdc_ld import Site, create_app
from cdc_ld.store.folder import DataFolder
from tests.support import BASE, record, rows

EVERYTHING = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
RECORD = f"{BASE}/hospitals/12345/records/2020-05-29"


def test_a_restored_site_has_the_same_data_history_releases_and_tokens(
    site, cli, table, bearer, tmp_path
):
    cli("init", "--title", "Example County")
    site.publish(table(record(numBedsOcc=100)))
    cli("release", "first")
    site.publish(table(record(numBedsOcc=101)))
    kept, revoked = bearer("12345"), bearer()
    cli("token", "revoke", revoked["Authorization"].split()[1])
    (site.path / "shapes").mkdir()
    (site.path / "shapes/own.ttl").write_text("# none yet\n")
    assert cli("backup", tmp_path / "site.zip").exit_code == 0
    before = set(rows(site, EVERYTHING))
    site.path.rename(tmp_path / "away")

    assert cli("restore", tmp_path / "site.zip", "--data", tmp_path / "new").exit_code == 0
    assert set(rows(Site(tmp_path / "new"), EVERYTHING)) == before
    assert cli("check", "--data", tmp_path / "new").exit_code == 0
    old = "SELECT ?o { ?r schema:cvdNumBedsOcc ?o }"
    assert "100" in cli("query", old, "--release", "first", "--data", tmp_path / "new").stdout
    client = create_app(tmp_path / "new").test_client()
    assert "Example County" in client.get("/").text
    assert client.get("/shapes/own.ttl").text == "# none yet\n"
    body = table(record(numBeds=1)).read_text()
    statuses = [
        client.post("/submissions", data=body, headers=h).status_code for h in (revoked, kept)
    ]
    assert statuses == [401, 201]


def test_a_backup_made_beside_imports_holds_whole_submissions(site, cli, table, tmp_path):
    files = [table(record("1", numBeds=beds), record("2", numBeds=beds)) for beds in range(1, 14)]
    site.publish(files.pop())
    importer = threading.Thread(target=lambda: [site.publish(file) for file in files])
    importer.start()
    results = [cli("backup", tmp_path / f"{number}.zip") for number in range(30)]
    importer.join()
    assert {result.exit_code for result in results} == {0}
    for number in range(0, 30, 5):
        cli("restore", tmp_path / f"{number}.zip", "--data", tmp_path / str(number))
        first, second = rows(Site(tmp_path / str(number)), "SELECT ?b { ?r schema:cvdNumBeds ?b }")
        assert first == second


def test_restore_refuses_damage_a_newer_format_and_a_folder_in_use(site, cli, table, tmp_path):
    site.publish(table(record()))
    whole = tmp_path / "whole.zip"
    cli("backup", whole)
    content = whole.read_bytes()
    (tmp_path / "cut.zip").write_bytes(content[:-100])
    (tmp_path / "flipped.zip").write_bytes(content.replace(b"localhost", b"localhosT"))
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(tmp_path / "newer.zip", "w") as newer:
        for name in source.namelist():
            newer.writestr(name, "99" if name == "FORMAT" else source.read(name))
    for name, expected in (("cut", "damaged"), ("flipped", "damaged"), ("newer", "Upgrade cdc-ld")):
        result = cli("restore", tmp_path / f"{name}.zip", "--data", tmp_path / "new")
        assert result.exit_code == 1 and expected in result.stderr
        assert list((tmp_path / "new").iterdir()) == []
    assert "not empty" in cli("restore", whole).stderr


@pytest.mark.parametrize(
    ("update", "expected"),
    [
        (f"INSERT DATA {{ <{RECORD}> schema:cvdNumBedsOcc 999 }}", "numBedsOcc is 999, more than"),
        (f"DELETE WHERE {{ <{RECORD}> ?p ?o }}", "which is missing"),
        ("DELETE WHERE { ?h schema:healthcareReportingData ?r }", "belong to no hospital"),
        (f"DELETE WHERE {{ <{BASE}/submissions/1> ?p ?o }}", "submission is missing"),
    ],
)
def test_check_finds_what_is_wrong_in_the_graph(site, cli, table, update, expected):
    def corrupt(store, _):
        store.update(update, prefixes={"schema": "http://schema.org/"})

    site.publish(table(record()))
    assert cli("check").exit_code == 0
    folder = DataFolder(site.path)
    with folder.writing():
        snapshot = folder.current()
        folder.advance(snapshot.number, BASE, snapshot.modified, snapshot, corrupt)
    result = cli("check")
    assert result.exit_code == 1 and expected in result.stderr


def test_check_finds_an_altered_release_and_a_damaged_store(site, cli, table):
    site.publish(table(record()))
    cli("release", "v1")
    (site.path / "releases/v1/downloads/records.csv").write_text("altered")
    assert "not as it was released" in cli("check").stderr
    max(site.path.glob("snapshots/*/graph/*.sst"), key=lambda path: path.stat().st_size).unlink()
    result = cli("check")
    assert result.exit_code == 1 and "cannot be opened" in result.stderr
