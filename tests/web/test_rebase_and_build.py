"""`cdc-ld rebase` and `cdc-ld build`."""

import json

import pytest

from cdc_ld.model.errors import CdcLdError
from cdc_ld.store.folder import DataFolder
from cdc_ld.web.views import home
from tests.support import BASE, record, rows
from tests.web.reading import client_for, command, page


def _quads(site):
    return {str(quad) for quad in DataFolder(site.path).current().store}


@pytest.mark.parametrize("new", ["https://example.org/capacity", "{old}/hospitals"])
def test_rebase_moves_every_iri_history_included(new, varied_copy, varied_base):
    new, before = new.format(old=varied_base), _quads(varied_copy)
    assert any(quad.endswith("#archive>") for quad in before)
    command(varied_copy.path, "rebase", f"{new}/")
    moved = {quad.replace(f"<{varied_base}/", f"<{new}/") for quad in before}
    after = _quads(varied_copy)
    assert moved <= after
    assert {quad.split()[0] for quad in after - moved} == {f"<{new}/submissions/6>"}


def test_a_running_site_and_later_imports_follow_a_rebase(site, table):
    file = table(record())
    site.publish(file)
    with client_for(site.path) as client:
        page(client, "/hospitals/12345")
        command(site.path, "rebase", "https://example.org/beds")
        hrefs = page(client, "/beds/hospitals/12345").xpath("//link[@rel='canonical']/@href")
    assert hrefs == ["https://example.org/beds/hospitals/12345"]
    assert site.publish(file).unchanged == 1


def test_rebase_leaves_a_hospitals_own_website_alone(site, table):
    command(site.path, "init", "--base-url", "https://example.org")
    site.publish(table(record()))
    command(site.path, "hospital", "edit", "12345", "--website", "https://example.org/about")
    command(site.path, "rebase", "https://example.org/beds")
    assert rows(site, "SELECT ?url { ?h schema:url ?url }") == [("https://example.org/about",)]


@pytest.mark.parametrize("url", [BASE, "example.org", "https://example.org/a b", "http://x/?a"])
def test_rebase_to_the_same_or_an_unfit_address_changes_nothing(url, cli, site, table):
    site.publish(table(record()))
    before, result = _quads(site), cli("rebase", url)
    assert _quads(site) == before
    assert (result.exit_code == 0) if url == BASE else ("cannot be a base URL" in result.stderr)


def _files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_build_refuses_a_folder_with_other_files(cli, tmp_path):
    cli("init")
    (tmp_path / "www").mkdir()
    (tmp_path / "www/index.html").write_text("mine")
    result = cli("build", tmp_path / "www")
    assert result.exit_code == 1 and "Choose an empty folder" in result.stderr
    assert list(_files(tmp_path / "www").values()) == [b"mine"]


def test_a_rebuild_removes_its_own_stale_files_and_no_others(cli, site, table, tmp_path):
    www = tmp_path / "www"
    site.publish(table(record("1"), record("ccn-330999", "2020-05-30")))
    cli("build", www)
    (www / "CNAME").write_text("mine")
    (www / ".cdc-ld-draft-killed/hospitals").mkdir(parents=True)
    old = www / "hospitals/ccn-330999/records"
    assert (old / "2020-05-30.ttl").exists()
    cli("hospital", "link", "1", "ccn-330999")
    assert cli("build", www).exit_code == 0
    assert not (old / "2020-05-30.ttl").exists()
    assert (
        "url=../../../../hospitals/1/records/2020-05-30/"
        in (old / "2020-05-30/index.html").read_text()
    )
    assert (www / "hospitals/1/records/2020-05-30/index.html").exists()
    assert (www / "CNAME").read_text() == "mine"
    assert not list(www.glob(".cdc-ld-draft-*"))


def test_a_build_that_fails_leaves_the_last_one_whole(cli, site, table, tmp_path, monkeypatch):
    site.publish(table(record()))
    cli("build", tmp_path / "www")
    before = _files(tmp_path / "www")
    site.publish(table(record(numBeds=7)))

    def fail():
        raise CdcLdError("broken")

    monkeypatch.setattr(home, "schema_dataset", fail)
    assert cli("build", tmp_path / "www").exit_code == 1
    assert _files(tmp_path / "www") == before


def test_a_static_list_has_later_pages_and_its_json_ld_has_every_item(cli, site, table, tmp_path):
    site.publish(table(*(record(str(n)) for n in range(100, 151))))
    cli("build", tmp_path / "www")
    alternate = json.loads((tmp_path / "www/hospitals.jsonld").read_text())
    assert len(alternate["@graph"][0]["itemListElement"]) == 51
    second = (tmp_path / "www/hospitals/_page-2/index.html").read_text(encoding="utf-8")
    assert f'rel="canonical" href="{BASE}/hospitals/_page-2/"' in second
    assert (tmp_path / "www/.nojekyll").exists()
