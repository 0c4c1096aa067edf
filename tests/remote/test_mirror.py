import shutil
import subprocess
from itertools import count

import pytest

from cdc_ld import Site, http_client
from tests import stores
from tests.every_kind import every_kind, steps
from tests.remote.support import assert_in_sync, eventually, failing_at, proxy_to, try_mirror
from tests.support import COMMAND, environment, free_port, record
from tests.web.reading import command


@pytest.mark.slow
def test_the_store_is_in_sync_after_each_kind_of_submission(remote, site, cli, tmp_path):
    cli("init")
    for step in steps(site, tmp_path):
        step()
        assert cli("mirror", remote.url).exit_code == 0
        assert_in_sync(remote, site)


@pytest.mark.slow
def test_a_first_load_by_the_graph_store_protocol_brings_the_history_too(remote, tmp_path):
    site = every_kind(tmp_path)
    with proxy_to(remote.url) as (url, seen):
        command(site.path, "mirror", url, "--graph-store", remote.graph_store)
    assert_in_sync(remote, site)
    assert not [text for text in seen if "cvdNumBeds" in text]


@pytest.mark.slow
def test_flags_and_merged_figures_come_and_go(remote, site, cli, table):
    for time, figures in [
        ("20:00", {"numBeds": 100, "numBedsOcc": 104}),
        ("08:00", {"numBeds": "", "numICUBeds": 10}),
        ("21:00", {"numBeds": 110, "numBedsOcc": 104, "numICUBeds": 11}),
    ]:
        file = table(record("1", f"2020-05-29 {time}", **figures))
        assert site.publish(file, rules="as-reported", merge=True).submission
        assert cli("mirror", remote.url).exit_code == 0
        assert_in_sync(remote, site)


@pytest.mark.slow
def test_only_the_changes_are_sent(remote, site, cli, table):
    site.publish(table(record("1"), record("2"), record("3")))
    cli("mirror", remote.url)
    site.publish(table(record("1", numBeds=5)))
    with proxy_to(remote.url) as (url, seen):
        cli("mirror", url)
        assert "/1/records/" in "".join(seen) and "/2/records/" not in "".join(seen)
        seen.clear()
        assert cli("mirror", url).exit_code == 0
        assert [text for text in seen if not text.startswith("query=")] == []
    assert_in_sync(remote, site)


@pytest.mark.parametrize("is_first_load", [True, False])
@pytest.mark.slow
def test_a_run_that_fails_at_any_update_is_made_good_by_the_next(
    oxigraph, site, table, tmp_path, is_first_load
):
    """The site changes between the runs, so the second run has a different plan."""

    def copy(name):
        return Site(shutil.copytree(site.path, tmp_path / name))

    site.publish(table(record("1"), record("2")))
    early = copy("early")
    site.publish(table(record("1", numBeds=5), record("3")))
    command(site.path, "withdraw", "2", "2020-05-29")
    middle = copy("middle")
    command(site.path, "withdraw", "3", "2020-05-29")
    for last in count(1):
        oxigraph.clear()
        if not is_first_load:
            command(early.path, "mirror", oxigraph.url)
        with failing_at(oxigraph.url, last) as url:
            if try_mirror(middle, url).exit_code == 0:
                break
        command(site.path, "mirror", oxigraph.url)
        assert_in_sync(oxigraph, site)
    assert last > 5


@pytest.mark.slow
def test_lost_answers_and_transient_failures_are_retried(remote, tmp_path, monkeypatch):
    monkeypatch.setattr(http_client, "RETRY_PAUSES", (0,) * 5)
    site = every_kind(tmp_path)
    faults = {1: 503, 2: "lose"}
    with proxy_to(remote.url, lambda _: faults.get(len(seen) % 11)) as (url, seen):
        command(site.path, "mirror", url)
    assert_in_sync(remote, site)


@pytest.mark.slow
def test_other_graphs_are_left_alone_even_when_the_history_is_another(
    remote, site, cli, table, tmp_path
):
    """As after a restore: submission 2 is not the one that the store has."""
    theirs = "GRAPH <http://example.org/theirs> { <%s> <http://schema.org/cvdNumBeds> 7 }"
    remote.update(
        f"INSERT DATA {{ {theirs % 'http://localhost:8000/hospitals/1/records/2020-05-29'} }}"
    )
    neighbour = Site(tmp_path / "neighbour")
    command(neighbour.path, "init", "--base-url", "http://example.org/beds")
    neighbour.publish(table(record("1")))
    command(neighbour.path, "mirror", remote.url)
    others = remote.quads()
    site.publish(table(record("1")))
    cli("backup", tmp_path / "site.zip")
    site.publish(table(record("1", numBeds=5), record("2")))
    cli("withdraw", "1", "2020-05-29")
    cli("mirror", remote.url)
    restored = Site(tmp_path / "restored")
    command(restored.path, "restore", tmp_path / "site.zip")
    for id in "345":
        restored.publish(table(record(id)))
    command(restored.path, "mirror", remote.url)
    assert_in_sync(remote, restored)
    assert {quad for quad in remote.quads() if "example.org" in quad.graph_name.value} == others


@pytest.mark.slow
def test_following_sends_each_submission_and_refills_an_emptied_store(oxigraph, site, table):
    def has(beds):
        return oxigraph.select(
            f"SELECT * {{ GRAPH ?g {{ ?r <http://schema.org/cvdNumBeds> {beds} }} }}"
        )

    site.publish(table(record(numBeds=11)))
    words = [*COMMAND, "mirror", oxigraph.url, "--follow", "--data", site.path]
    with subprocess.Popen(words, env=environment(), stderr=subprocess.PIPE, text=True) as follower:
        try:
            assert "submission 1" in follower.stderr.readline() and has(11)
            site.publish(table(record(numBeds=12)))
            eventually(lambda: has(12))
            assert "submission 2" in follower.stderr.readline()
            oxigraph.update(" ; ".join(f"CLEAR GRAPH {graph}" for graph in oxigraph.graphs()))
            eventually(lambda: has(12))
            assert "submission 2" in follower.stderr.readline()
        finally:
            follower.terminate()
    assert_in_sync(oxigraph, site)


@pytest.mark.slow
def test_the_login_comes_from_the_environment_and_is_never_shown(
    virtuoso, site, cli, table, monkeypatch
):
    site.publish(table(record()))
    words = ["mirror", virtuoso.url, "--update-endpoint", f"{virtuoso.url}-auth"]
    monkeypatch.setenv("CDC_LD_STORE_USER", "dba")
    monkeypatch.setenv("CDC_LD_STORE_PASSWORD", "not-the-password")
    refused = cli(*words)
    assert refused.exit_code == 1 and "refused the login" in refused.stderr
    assert "not-the-password" not in refused.output and virtuoso.quads() == set()
    monkeypatch.setenv("CDC_LD_STORE_PASSWORD", "dba")
    assert cli(*words, "--graph-store", f"{virtuoso.graph_store}-auth").exit_code == 0
    assert_in_sync(virtuoso, site)


@pytest.mark.slow
def test_a_store_that_takes_no_anonymous_update_is_explained_and_not_asked_again(
    site, cli, table, tmp_path
):
    site.publish(table(record()))
    with stores.virtuoso(tmp_path) as server, proxy_to(server.url) as (url, seen):
        refused = cli("mirror", url)
    assert refused.exit_code == 1
    assert "CDC_LD_STORE_USER" in refused.stderr and "--update-endpoint" in refused.stderr
    assert sum(text.startswith("update=") for text in seen) == 1


def test_a_bad_address_is_explained(site, cli, table):
    site.publish(table(record()))
    closed = f"127.0.0.1:{free_port()}/sparql"
    for url, words in [
        (f"http://{closed}", "cannot be reached"),
        (f"http://me:secret@{closed}", "CDC_LD_STORE_USER"),
        (closed, "not the http or https URL"),
    ]:
        result = cli("mirror", url)
        assert result.exit_code == 1 and words in result.stderr and "secret" not in result.output
