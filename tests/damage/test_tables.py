"""Damaged tables are never used or passed on, `check` repairs them, and /healthz tells."""

import json
import time

import pytest

from cdc_ld import CdcLdError, Site
from cdc_ld.admin import repair
from cdc_ld.columnar import engine
from cdc_ld.store import checksums, verification
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.web.server.background import scrub
from tests.damage.support import (
    CURRENT,
    DAYS,
    RELEASED,
    answer,
    current,
    falsify,
    flip,
    largest,
    total,
)
from tests.support import record
from tests.web.reading import client_for

NOW, THEN = total(CURRENT), total(RELEASED)


@pytest.fixture
def hashed(monkeypatch):
    """The files that are read for a checksum."""
    paths, read = [], checksums.sha256_of
    for module in (checksums, verification):
        monkeypatch.setattr(module, "sha256_of", lambda path: paths.append(path) or read(path))
    return paths


def test_damage_is_noticed_by_a_running_server_and_check_repairs_it(site, cli):
    def answers():
        return answer(site), answer(site, "v1")

    with client_for(site.path) as client:
        healthy = {"status": "ok", "submission": 2, "tables": "ok", "damaged_releases": []}
        assert client.get("/healthz").json == healthy
        assert answers() == (("duckdb", NOW), ("duckdb", THEN))
        flip(largest(current(site), "tables/daily-*"))
        falsify(largest(site.path, "releases/v1/tables/daily-*"))
        assert answers() == (("oxigraph", NOW), ("oxigraph", THEN))
        health = client.get("/healthz")
        damage = {"status": "degraded", "tables": "damaged", "damaged_releases": ["v1"]}
        assert (health.status_code, health.json) == (200, healthy | damage)
        metrics = client.get("/metrics").text.splitlines()
        assert {"cdc_ld_tables_up 0.0", "cdc_ld_damaged_releases 1.0"} <= set(metrics)

        result = cli("check")
        assert (result.exit_code, result.stdout) == (0, "0 errors, 2 warnings.\n")
        assert answers() == (("duckdb", NOW), ("duckdb", THEN))
        assert client.get("/healthz").json == healthy


def test_an_index_that_hides_a_column_is_not_used(site):
    index = current(site) / "tables/index.json"
    index.write_bytes(index.read_bytes().replace(b'"numBeds"', b'"numBedr"'))
    assert answer(site) == ("oxigraph", NOW)


def test_an_answer_is_dropped_if_the_tables_were_damaged_while_it_was_computed(site, monkeypatch):
    verified = engine.catalog_of

    def then_damage(*arguments):
        catalog = verified(*arguments)
        falsify(largest(current(site), "tables/daily-*"))
        return catalog

    monkeypatch.setattr(engine, "catalog_of", then_damage)
    assert answer(site) == ("oxigraph", NOW)


def test_a_submission_and_a_release_take_in_no_damaged_part(site, cli, table):
    falsify(largest(current(site), "tables/daily-*"))
    cli("release", "v2")
    site.publish(table(record("4", DAYS[1], 1000)))
    assert (answer(site, "v2"), answer(site)) == (("duckdb", NOW), ("duckdb", NOW + 1000))


def test_a_part_is_read_again_before_its_rows_get_a_new_checksum(site, table, monkeypatch):
    falsify(largest(current(site), "tables/daily-*"))
    # As when a disk changes a file that was verified a moment ago.
    monkeypatch.setattr("cdc_ld.store.snapshot.damaged_files", lambda *_: [])
    site.publish(table(record("4", DAYS[1], 1000)))
    assert answer(site) == ("duckdb", NOW + 1000)


def test_a_killed_repair_leaves_right_answers_and_can_be_repeated(site, cli, monkeypatch):
    def killed(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(repair, "write_checksums", killed)
        assert cli("check", "--rebuild-tables").exit_code == 1
    assert answer(site) == ("oxigraph", NOW)
    assert cli("check").exit_code == 0
    assert answer(site) == ("duckdb", NOW)
    assert len(list(current(site).glob("tables/daily-*"))) == 1


def test_damaged_checksums_cost_only_the_tables_until_check_renews_them(site, cli):
    flip(current(site) / "checksums.json")
    assert answer(site) == ("oxigraph", NOW)
    assert cli("check").stdout == "0 errors, 1 warning.\n"
    assert answer(site) == ("duckdb", NOW)


def test_a_manifest_with_another_number_is_refused(site, cli):
    manifest = current(site) / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"number": 3}))
    with pytest.raises(CdcLdError, match=r"manifest\.json is damaged"):
        answer(Site(site.path))
    assert cli("check").exit_code == 1


def test_a_damaged_graph_stops_the_server_and_every_copy_until_it_is_put_back(site, cli, table):
    file = largest(current(site), "graph/*.sst")
    with client_for(site.path) as client:
        assert client.get("/healthz").status_code == 200
        flip(file)
        assert {client.get(path).status_code for path in ("/healthz", "/hospitals/1")} == {503}
        for command in (["import", table(record())], ["release", "v2"], ["export"], ["check"]):
            result = cli(*command)
            assert result.exit_code == 1 and file.name in result.stderr
        flip(file)
        assert client.get("/healthz").json["submission"] == 2


def test_a_query_reads_no_file_that_was_verified_before(site, hashed):
    time.sleep(0.03)  # a file that has only just changed is not trusted
    answer(site)
    assert hashed
    hashed.clear()
    answer(site)
    assert hashed == []


def test_a_large_graph_is_not_read_by_a_submission_but_is_by_the_scrub(
    site, table, hashed, monkeypatch
):
    monkeypatch.setattr(verification, "SMALL_BYTES", 0)
    old = {path.name for path in current(site).glob("graph/*.sst")}
    site.publish(table(record()))
    kept = [path for path in current(site).glob("graph/*.sst") if path.name in old]
    assert kept and not old & {path.name for path in hashed}

    flip(file := max(kept, key=lambda path: path.stat().st_size), bit=0)
    Snapshot(current(site)).graph.verify()  # its size and time are as they were
    scrub(site.path)
    monkeypatch.setattr(verification, "_results", verification.OrderedDict())  # another process
    with pytest.raises(CdcLdError, match=file.name):
        Snapshot(current(site)).graph.verify()


def test_a_change_that_leaves_no_trace_is_found_once_the_last_result_expires(tmp_path, monkeypatch):
    (file := tmp_path / "part").write_bytes(b"100")
    time.sleep(0.03)
    expected, unchanged = checksums.checksum_of(file), file.stat()
    assert verification.is_intact(file, expected)
    file.write_bytes(b"101")
    monkeypatch.setattr(type(file), "stat", lambda *_, **__: unchanged)
    assert verification.is_intact(file, expected)
    later = time.monotonic() + verification.TRUSTED_SECONDS
    monkeypatch.setattr(verification.time, "monotonic", lambda: later)
    assert not verification.is_intact(file, expected)
