"""What release 60d6241 kept in and beside a format-1 folder still works.

That release made the archive from the folder in `format-1.tar.gz`. It is never made again.

| Member | What it is |
|---|---|
| `format-1/` | To lay over the folder: every setting, the site's own files, and a pending upload |
| `ticket.txt` | The ticket of that upload, which does not expire until the year 2200 |
| `backup.zip` | A backup of the folder with those additions |
| `mirror-complete.nq` | All the quads of a store after `mirror` |
| `mirror-interrupted.nq` | The same, after a first `mirror` that failed part of the way through |
"""

import hashlib
import json
import tarfile
from contextlib import contextmanager

import pytest
import requests

from cdc_ld import Site
from tests.frozen import routes
from tests.frozen.workspace import HERE, INPUTS, SITE, run
from tests.stores import oxigraph
from tests.support import record, rows, triples
from tests.web.reading import HTML, client_for

ARCHIVE = HERE / "format-1-extras.tar.gz"
SHA256 = "3e0ec960fc71cc1db4b781f4a80efd2259399551032c322e5528c471154cfd0f"
NQUADS = "application/n-quads"


@pytest.fixture
def extras(folder):
    """The folder `extras`, with the archive's members."""
    assert hashlib.sha256(ARCHIVE.read_bytes()).hexdigest() == SHA256
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder / "extras", filter="data")
    return folder / "extras"


@pytest.fixture
def site(folder, extras):
    """The frozen site, with the additions laid over it."""
    for path in (extras / SITE).iterdir():
        path.replace(folder / SITE / path.name)
    return Site(folder / SITE)


def test_its_settings_apply(site):
    with client_for(site.path) as client:
        home = client.get("/", headers=HTML).text
        long_query = client.post("/sparql", data={"query": "ASK {}" + " " * 2000})
    assert "Larkspur County" in home
    assert "https://example.org/terms" in home
    assert long_query.status_code == 413


def test_its_own_mapping_is_recognised(site, table):
    row = {"CMS no": "990002", "Day": "6/13/2020", "Adult beds": 100, "Child beds": 20}
    row |= {"Free": 15, "Vents": "unknown", "Status": "final", "Printed by": "AB"}
    assert site.publish(table(row, row | {"Day": "6/14/2020", "Status": "draft"})).added == 1
    query = "SELECT ?id ?o { ?r schema:cvdNumBeds 120 ; schema:cvdFacilityId ?id ; "
    assert rows(site, query + "schema:cvdNumBedsOcc ?o }") == [("1", 105)]


def test_its_settings_for_bed_censuses_apply(site, folder):
    text = INPUTS["census.csv"].replace("Regular,Adult Med Surg", "Licensed,Step Down")
    (folder / "census.csv").write_text(text.replace("Negative", "Pending"))
    assert site.publish(folder / "census.csv").added == 1
    day = '?r schema:cvdCollectionDate "2020-11-21"^^xsd:date'
    query = f"SELECT ?icu ?n {{ {day} ; schema:cvdNumICUBeds ?icu ; schema:cvdNumC19HospPats ?n }}"
    assert rows(site, query) == [(1, 1)]
    assert "2020-11-21T12:00:00-07:00" in run(folder, "export --format ntriples").output


def test_its_own_shapes_and_its_copy_of_a_shipped_one_apply(site, table):
    summary = site.validate(table(record("1", numBeds=901), record("2", numBedsOcc=130)))
    too_large, too_full = summary.errors
    assert "No hospital in the county is so large." in too_large.message
    assert (too_full.row, too_full.field) == (3, "numBedsOcc")


def test_its_value_sets_apply(site, folder):
    system = "https://www.cdc.gov/nhsn/cdaportal/terminology/codesystem/hsloc.html"
    text = INPUTS["patients.ndjson"].replace(system, "https://ehr.example/units")
    (folder / "surge.ndjson").write_text(text.replace("1060-3", "4W-SURGE"))
    capacities = "--total-beds 30 --beds 20 --icu-beds 4"
    run(folder, f"measure surge.ndjson --date 2021-02-20 --hospital 1 {capacities} --publish")
    query = "SELECT ?n { ?r schema:cvdNumICUBeds 4 ; schema:cvdNumICUBedsOcc ?n }"
    assert rows(site, query) == [(1,)]


def test_its_pending_upload_can_be_published_with_the_options_that_it_had(site, extras):
    form = {"ticket": (extras / "ticket.txt").read_text(), "publish": "all"}
    with client_for(site.path) as client:
        assert client.post("/submit", data=form).status_code == 200
        assert client.get("/hospitals/1/records/2020-04-03").status_code == 200
        assert "april.csv" in client.get("/submissions/11", headers=HTML).text


def test_its_backup_restores_everything(site, folder):
    def own_files(top):
        kept = ("cdc-ld.toml", "tokens.json", "mappings/**/*", "shapes/*", "value-sets/*")
        paths = (path for pattern in kept for path in top.glob(pattern) if path.is_file())
        return {path.relative_to(top): path.read_bytes() for path in paths}

    assert run(folder, "restore extras/backup.zip --data new").exit_code == 0
    restored, history = Site(folder / "new"), "SELECT * { GRAPH ?g { ?s ?p ?o } }"
    assert triples(restored) == triples(site)
    assert set(restored.query(history)) == set(site.query(history))
    assert own_files(restored.path) == own_files(site.path)
    then = run(folder, "query @count.rq --release before-the-correction --format json --data new")
    assert json.loads(then.stdout)["results"]["bindings"][0]["n"]["value"] == "331"
    assert "0 errors" in run(folder, "check --data new").output


@contextmanager
def store_with(folder, dump=None):
    """Yield the query URL of a new store that holds the quads of the file `dump`."""
    with oxigraph(folder / f"store-{dump and dump.stem}", "serve") as url:
        if dump:
            headers = {"Content-Type": NQUADS}
            target = url.replace("/query", "/store")
            requests.post(target, dump.read_bytes(), headers=headers, timeout=30).raise_for_status()
        yield url


def mirrored(url):
    """Return the store's quads, without the mirror's record of its own state."""
    answer = requests.get(url.replace("/query", "/store"), headers={"Accept": NQUADS}, timeout=30)
    return {line for line in answer.content.splitlines() if not line.endswith(b"#mirror> .")}


@pytest.mark.slow
def test_a_replica_serves_its_mirror_and_mirror_has_nothing_to_send(folder, extras):
    with store_with(folder, extras / "mirror-complete.nq") as url:
        with routes.replica(folder, url) as client:
            assert client.get("/capacity/healthz").json["submission"] == 10
            assert "Tamarisk" in client.get("/capacity/hospitals/2", headers=HTML).text
        assert "The store has all up to submission 10" in run(folder, f"mirror {url}").output


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dump", "changes"),
    [
        ("mirror-complete.nq", ["import day.csv", "withdraw 3 2020-05-28"]),
        ("mirror-interrupted.nq", []),
    ],
)
def test_mirror_continues_from_its_state_and_ends_as_a_new_mirror_does(
    folder, extras, dump, changes
):
    with store_with(folder, extras / dump) as old, store_with(folder) as new:
        before = mirrored(old)
        for line in (*changes, f"mirror {old}", f"mirror {new}"):
            assert run(folder, line).exit_code == 0
        assert mirrored(old) == mirrored(new) != before
