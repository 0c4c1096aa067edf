"""Reverts and erasures reach a mirror and its replicas."""

import pytest

from tests.admin.planted import NAME, has_trace, planted_site
from tests.remote.support import assert_in_sync, dump, proxy_to
from tests.support import record
from tests.web.reading import HTML, command

pytestmark = pytest.mark.slow


def test_an_erasure_leaves_nothing_in_the_mirror(virtuoso, replica, tmp_path):
    site = planted_site(tmp_path)
    command(site.path, "mirror", virtuoso.url)
    with replica(virtuoso.url) as client:
        assert has_trace(str(dump(virtuoso))) and has_trace(client.get("/submissions/2").text)
        said = command(site.path, "erase", NAME, "--yes").stdout
        assert f"The mirror at {virtuoso.url} no longer holds it." in said
        assert not has_trace(str(dump(virtuoso)))
        assert_in_sync(virtuoso, site)
        assert "[erased]-discharge.csv" in client.get("/submissions/2", headers=HTML).text


def test_a_mirror_that_is_down_is_named_and_catches_up(oxigraph, site, cli, table):
    site.publish(table(record(facilityName=NAME)))
    with proxy_to(oxigraph.url) as (url, _):
        assert cli("mirror", url).exit_code == 0
    result = cli("erase", NAME, "--yes")
    assert result.exit_code == 1 and f"the mirror at {url} may still hold it" in result.stderr
    assert has_trace(str(dump(oxigraph)))
    cli("mirror", oxigraph.url)
    assert not has_trace(str(dump(oxigraph)))


def test_the_mirror_follows_reverts_and_removals(remote, replica, site, cli, table):
    site.publish(table(record("1", facilityName="Elm"), record("2", "2020-05-30")))
    commands = [
        ("hospital", "edit", "1", "--name", "Elm"),
        ("hospital", "link", "1", "2"),
        ("revert", 3),
        ("withdraw", "2", "2020-05-30"),
        ("hospital", "remove", "2"),
        *(("revert", number) for number in (6, 5, 2, 1)),
    ]
    for words in commands:
        assert cli(*words).exit_code == cli("mirror", remote.url).exit_code == 0
        assert_in_sync(remote, site)
    with replica(remote.url) as client:
        assert "It was reverted by" in client.get("/submissions/1", headers=HTML).text
        assert client.post("/submissions/1/revert").status_code == 421
