"""The data folder's list of the stores that hold a mirror."""

import json

import pytest

from cdc_ld import CdcLdError
from cdc_ld.remote import known
from cdc_ld.remote.known import Mirror, known_mirrors, update_mirror
from cdc_ld.store.folder import DataFolder
from tests.remote.support import assert_in_sync, proxy_to
from tests.support import BASE, free_port, record

pytestmark = pytest.mark.slow


def test_each_store_is_recorded_once_and_without_credentials(
    oxigraph, site, cli, table, monkeypatch
):
    monkeypatch.setenv("CDC_LD_STORE_TOKEN", "s3cret")
    site.publish(table(record("1")))
    folder, file = DataFolder(site.path), site.path / "mirrors.json"
    assert cli("mirror", f"http://127.0.0.1:{free_port()}/query").exit_code == 1
    assert known_mirrors(folder) == []
    cli("mirror", oxigraph.url, "--graph-store", oxigraph.graph_store)
    written = file.stat().st_ino
    site.publish(table(record("2")))
    cli("mirror", oxigraph.url, "--graph-store", oxigraph.graph_store)
    assert file.stat().st_ino == written
    with proxy_to(oxigraph.url) as (url, _):
        cli("mirror", f"{url}?key=s3cret", "--update-endpoint", oxigraph.update_url)
        first, second = known_mirrors(folder)
        assert first == Mirror(oxigraph.url, oxigraph.update_url, oxigraph.graph_store, BASE)
        assert second.query_url == url and "s3cret" not in file.read_text()
        site.publish(table(record("3")))
        assert update_mirror(folder, second).has_sent
        assert_in_sync(oxigraph, site)
        oxigraph.clear()  # without its parameters, the URL might name another database
        with pytest.raises(CdcLdError, match="whole URL"):
            update_mirror(folder, second)
    with pytest.raises(CdcLdError, match="cannot be reached"):
        update_mirror(folder, Mirror(f"http://127.0.0.1:{free_port()}/query", url))


def test_a_list_that_cannot_be_written_or_read_only_warns(oxigraph, site, cli, table, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    site.publish(table(record()))
    monkeypatch.setattr(known, "write_atomically", fail)
    result = cli("mirror", oxigraph.url)
    assert result.exit_code == 0 and "could not be written: No space" in result.stderr
    for text in ("[{", json.dumps([{"query_url": 1, "update_url": 2}])):
        (site.path / "mirrors.json").write_text(text)
        result = cli("mirror", oxigraph.url)
        assert result.exit_code == 0 and "mirrors.json is damaged" in result.stderr
        with pytest.raises(CdcLdError, match="damaged"):
            known_mirrors(DataFolder(site.path))
