"""The mirror after a rebase or an erasure, and a mirror that the first release wrote."""

import hashlib
import json
import shutil
from itertools import count

import pyoxigraph as ox
import pytest

from cdc_ld import Site
from cdc_ld.admin.erase import run
from cdc_ld.admin.erase.plan import Erasure
from cdc_ld.admin.erase.texts import Texts
from cdc_ld.model.dates import utc_now
from cdc_ld.model.entry import no_progress
from cdc_ld.remote.known import known_mirrors, update_mirror
from cdc_ld.store.folder import DataFolder
from tests.clock import clock_at
from tests.remote.support import ask, assert_in_sync, dump, failing_at, proxy_to, try_mirror
from tests.support import BASE, record, write_csv
from tests.web.reading import command

pytestmark = pytest.mark.slow

OLD, NEW, PLANTED = "http://example.org/old", "http://example.org/beds", "janedoe"
NAMES = "SELECT ?name { ?h schema:name ?name }"


def erase(site):
    """Erase the planted text as the command does, but leave the mirrors to the test."""
    run.erase(DataFolder(site.path), Erasure(Texts([PLANTED])), "test", no_progress)


def mirror_as_the_first_release_did(remote, site, **changes):
    snapshot = DataFolder(site.path).current()
    base, last = snapshot.iris.base, snapshot.iris.submission(snapshot.number)
    lines = [f"{q.triple} .\n" for q in snapshot.store if q.subject.value.split("#")[0] == last]
    state = {
        "base_url": base,
        "number": snapshot.number,
        "version": "3-0123456789abcdef",
        "modified": snapshot.modified.isoformat(),
        "settings": {"title": "Hospital capacity"},
        "last": [snapshot.number, hashlib.sha256("".join(sorted(lines)).encode()).hexdigest()[:32]],
        "pending": None,
        "steps_done": 0,
    }
    stated = f"<https://w3id.org/cdc-ld/ns#mirrorState> {ox.Literal(json.dumps(state | changes))}"
    blocks = [f"GRAPH <{base}/#mirror> {{ <{base}/#dataset> {stated} }}"]
    for quad in snapshot.store:
        graph = f"<{base}/#dataset>" if quad.graph_name == ox.DefaultGraph() else quad.graph_name
        blocks.append(f"GRAPH {graph} {{ {quad.triple} }}")
    remote.update(f"INSERT DATA {{ {' '.join(blocks)} }}")


def mirror_now(remote, site):
    command(site.path, "mirror", remote.url)


@pytest.fixture(scope="module")
def sites(tmp_path_factory):
    """Two sites at the default address. The first has the planted text in every kind of place."""
    folder = tmp_path_factory.mktemp("sites")
    site, other = Site(folder / "site"), Site(folder / "other")
    now = utc_now()
    with clock_at(lambda: now):  # so that times cannot tell the sites apart
        for beds in (1, 2):
            row = record(f"local-{PLANTED}", numBeds=beds, facilityName=f"{PLANTED} {beds}")
            site.publish(write_csv(folder / f"{PLANTED}.csv", [row]))
        site.publish(write_csv(folder / "plain.csv", [record("7", numBeds=40)]))
        other.publish(write_csv(folder / "theirs.csv", [record("7", numBeds=500)]))
    return site, other


@pytest.fixture
def site(sites, tmp_path):
    return Site(shutil.copytree(sites[0].path, tmp_path / "site"))


@pytest.fixture
def other(sites, tmp_path):
    return Site(shutil.copytree(sites[1].path, tmp_path / "other"))


@pytest.mark.parametrize("write", [mirror_now, mirror_as_the_first_release_did])
def test_a_rebase_moves_the_mirror_and_its_replicas(write, remote, replica, site):
    write(remote, site)
    with replica(remote.url) as copy:
        assert copy.get("/healthz").json["submission"] == 3
        command(site.path, "rebase", NEW)
        mirror_now(remote, site)
        assert BASE not in dump(remote)
        assert_in_sync(remote, site)
        assert copy.get("/beds/healthz").status_code == 503  # it learns its new path from this
        assert copy.get("/beds/healthz").json["submission"] == 4


def test_an_empty_site_moves_too(oxigraph, tmp_path):
    site = Site(tmp_path / "empty")
    for words in (["init"], ["mirror", oxigraph.url], ["rebase", NEW], ["mirror", oxigraph.url]):
        command(site.path, *words)
    assert BASE not in dump(oxigraph)


def test_another_site_is_left_alone_and_never_served_instead(oxigraph, replica, site, other):
    mirror_now(oxigraph, site)
    command(site.path, "rebase", OLD)
    erase(site)
    mirror_now(oxigraph, other)  # which takes the address that the site has left
    theirs = oxigraph.quads()
    with replica(oxigraph.url, base_url=OLD) as copy:
        assert copy.get("/healthz").status_code == 503
        mirror_now(oxigraph, site)
        assert copy.get("/healthz").json["submission"] == 5
        command(site.path, "rebase", NEW)
        mirror_now(oxigraph, site)
        assert copy.get("/healthz").status_code == 503
    assert {q for q in oxigraph.quads() if not q.graph_name.value.startswith(NEW)} == theirs


def test_a_replica_does_not_turn_to_a_neighbour_when_its_site_goes(oxigraph, replica, site, other):
    command(other.path, "rebase", NEW)
    for each in (site, other):
        mirror_now(oxigraph, each)
    with replica(oxigraph.url) as copy:
        assert copy.get("/healthz").json["submission"] == 3
        oxigraph.update(f"CLEAR GRAPH <{BASE}/#mirror>")
        assert copy.get("/healthz").status_code == 503


def test_the_first_releases_mirror_is_continued(oxigraph, site, table):
    mirror_as_the_first_release_did(oxigraph, site)
    site.publish(table(record("7", numBeds=41)))
    with proxy_to(oxigraph.url) as (url, seen):
        command(site.path, "mirror", url)
    assert PLANTED not in "".join(seen)
    assert_in_sync(oxigraph, site)


def test_the_first_releases_unfinished_run_is_finished(oxigraph, site):
    """Its count of finished steps belongs to another plan."""
    version = DataFolder(site.path).current().version
    unfinished = {"number": 0, "version": version, "pending": version, "steps_done": 4}
    mirror_as_the_first_release_did(oxigraph, site, **unfinished)
    oxigraph.update(f"CLEAR GRAPH <{BASE}/submissions/2#archive>")
    mirror_now(oxigraph, site)
    assert_in_sync(oxigraph, site)


def test_an_erasure_reaches_every_known_mirror_and_its_replicas(virtuoso, oxigraph, replica, site):
    for remote in (virtuoso, oxigraph):
        mirror_now(remote, site)
    folder = DataFolder(site.path)
    with replica(virtuoso.url) as copy:
        assert PLANTED in ask(copy, NAMES).text and PLANTED in copy.get("/hospitals.jsonld").text
        erase(site)
        assert [update_mirror(folder, known).number for known in known_mirrors(folder)] == [4, 4]
        for remote in (virtuoso, oxigraph):
            assert PLANTED not in dump(remote)
            assert_in_sync(remote, site)
        assert "[erased] 2" in copy.get("/hospitals.jsonld").text
        assert copy.application.extensions["cdc-ld"].query_cache.size == 0
        assert ask(copy, NAMES).text.splitlines()[1:] == ["[erased] 2"]


def test_an_erasure_clears_the_copies_under_former_addresses(oxigraph, site, other, table):
    site.publish(table(record("8")).rename(site.path.parent / f"{PLANTED}.csv"))
    mirror_as_the_first_release_did(oxigraph, site)
    command(site.path, "rebase", OLD)
    mirror_as_the_first_release_did(oxigraph, site)
    command(other.path, "rebase", f"{OLD}/theirs")
    mirror_as_the_first_release_did(oxigraph, other)
    command(site.path, "rebase", NEW)
    erase(site)
    mirror_now(oxigraph, site)
    assert PLANTED not in dump(oxigraph)
    assert all(g.value.startswith((NEW, f"{OLD}/theirs")) for g in oxigraph.graphs())
    assert_in_sync(oxigraph, site)
    assert_in_sync(oxigraph, other)


@pytest.mark.parametrize("is_rebased", [False, True])
def test_an_erasure_can_be_stopped_at_any_update(is_rebased, oxigraph, replica, site, tmp_path):
    before = Site(shutil.copytree(site.path, tmp_path / "before"))
    if is_rebased:
        command(site.path, "rebase", "http://example.org")
    erase(site)
    with replica(oxigraph.url) as copy:
        for write in count(2, 1 if is_rebased else 3):
            oxigraph.clear()
            mirror_as_the_first_release_did(oxigraph, before)
            with failing_at(oxigraph.url, write) as url:
                if try_mirror(site, url).exit_code == 0:
                    break
            assert copy.get("/healthz").status_code == 503
            mirror_now(oxigraph, site)
            assert PLANTED not in dump(oxigraph)
            assert_in_sync(oxigraph, site)
        assert write > 8 and copy.get("/healthz").status_code == 200
