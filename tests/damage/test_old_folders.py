"""Folders with no checksums: nothing in them is trusted, or given a checksum, as it is found."""

import gzip
import struct
import time

import pyoxigraph as ox
import pytest
import requests
from rdflib import Literal

from cdc_ld import CdcLdError, Site
from cdc_ld.store import graph
from tests.damage.support import CURRENT, answer, current, falsify, flip, largest, total
from tests.frozen.workspace import unpack
from tests.support import record, serving
from tests.web.reading import SCHEMA, client_for, command

RELEASE = "before-the-correction"


@pytest.fixture
def old(tmp_path):
    """The folder that release 60d6241 wrote."""
    return Site(unpack(tmp_path))


def beds_in(quads):
    beds = (q for q in quads if q.predicate.value.endswith("/cvdNumBeds"))
    in_default = (q for q in beds if isinstance(q.graph_name, ox.DefaultGraph))
    return total({q.subject: int(q.object.value) for q in in_default})


def test_old_tables_are_not_used_and_check_replaces_them(old, cli, tmp_path):
    now = beds_in(ox.parse(path=tmp_path / "format-1.nq"))
    released = (old.path / "releases" / RELEASE / "downloads/data.nt.gz").read_bytes()
    then = beds_in(ox.parse(gzip.decompress(released), ox.RdfFormat.N_TRIPLES))
    for folder in (current(old), old.path / "releases" / RELEASE):
        falsify(largest(folder, "tables/daily-*"))
    assert (answer(old), answer(old, RELEASE)) == (("oxigraph", now), ("oxigraph", then))
    with client_for(old.path) as client:
        assert client.get("/healthz").json["tables"] == "unchecked"
        assert cli("backup", tmp_path / "b.zip", "--data", old.path).exit_code == 1
        assert command(old.path, "check").stderr.count("have been rebuilt") == 2
        assert client.get("/healthz").json["tables"] == "ok"
    assert (answer(old), answer(old, RELEASE)) == (("duckdb", now), ("duckdb", then))
    assert (old.path / "FORMAT").read_text() == "1\n"


@pytest.mark.parametrize("index", range(3))
def test_a_damaged_old_graph_gets_no_checksums(old, cli, table, tmp_path, monkeypatch, index):
    monkeypatch.setattr(graph, "_SCANNED_AT_ONCE_BYTES", 0)  # as for a large store
    # The three largest files after the strings' are the three indexes of the default graph.
    files = sorted(current(old).glob("graph/*.sst"), key=lambda path: -path.stat().st_size)
    flip(files[1 + index])
    for words in (["backup", tmp_path / "b.zip"], ["release", "v2"], ["import", table(record())]):
        result = cli(*words, "--data", old.path)
        assert result.exit_code == 1 and "Corruption" in result.stderr
    assert not list(old.path.rglob("checksums.json"))


def test_a_list_of_files_whose_last_record_seems_cut_short_is_refused(old):
    manifest = largest(current(old), "graph/MANIFEST-*")
    content, offset = manifest.read_bytes(), 0
    while (end := offset + 7 + struct.unpack_from("<H", content, offset + 4)[0]) < len(content):
        offset = end
    flip(manifest, 8 * (offset + 5) + 4)  # adds 4,096 to the length
    ox.Store.read_only(str(manifest.parent))  # RocksDB itself finds nothing wrong
    with pytest.raises(CdcLdError, match="damaged record"):
        answer(old)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [('"number": 10', '"number": 11'), ("/capacity", "/capacitx"), ("T16", "T17")],
)
def test_an_old_manifest_must_agree_with_the_graph(old, right, wrong):
    manifest = current(old) / "manifest.json"
    manifest.write_text(manifest.read_text().replace(right, wrong))
    with pytest.raises(CdcLdError, match=r"manifest\.json"):
        answer(old)


def test_a_folder_of_format_2_with_no_checksums_gets_them_with_a_submission(site, table):
    falsify(largest(current(site), "tables/daily-*"))
    (current(site) / "checksums.json").unlink()
    assert answer(site) == ("oxigraph", total(CURRENT))
    site.publish(table(record(numBeds=1000)))
    assert answer(site) == ("duckdb", total(CURRENT) + 1000)


@pytest.mark.slow
def test_the_server_gives_an_old_folder_its_checksums(old):
    with serving(old.path, query_workers=1) as server:
        deadline = time.monotonic() + 60
        while not (old.path / "releases" / RELEASE / "checksums.json").exists():
            assert time.monotonic() < deadline, server.log.read_text()
            time.sleep(0.05)
        health = requests.get(f"{server.url}/healthz", timeout=30).json()
    assert (health["status"], health["tables"], server.process.returncode) == ("ok", "ok", 0)


def test_a_number_whose_last_byte_is_255_is_not_taken_for_its_neighbours(site, table):
    """Oxigraph's search by object gives 512 to 766 as well, if it is asked for 511."""
    site.publish(table(record("4", numBeds=511), record("5", numBeds=600)))
    (current(site) / "checksums.json").unlink()
    assert "0 errors" in command(site.path, "check").stdout
    assert len(list(site.graph.triples((None, SCHEMA.cvdNumBeds, Literal(511))))) == 1
