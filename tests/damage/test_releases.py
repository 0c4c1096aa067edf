"""Damaged and stray files among the releases, and releases in a static build."""

import hashlib
import shutil

import lxml.html

from tests.damage.support import current, flip
from tests.support import record
from tests.web.reading import HTML, client_for


def test_a_damaged_download_is_never_sent_and_is_written_again(site, cli):
    released = site.path / "releases/v1/downloads/records.csv"
    content = released.read_bytes()
    with client_for(site.path) as client:

        def get(path):
            with client.get(path) as response:
                return response.status_code, response.data

        before = get("/downloads/records.csv")
        flip(current(site) / "downloads/records.csv")
        assert get("/downloads/records.csv") == before
        flip(released)
        assert get("/releases/v1/records.csv")[0] == 503
        assert get("/releases/v1/data.nt.gz")[0] == 200
        assert cli("check").stdout == "0 errors, 1 warning.\n"
        assert get("/releases/v1/records.csv") == (200, content)


def test_a_damaged_release_breaks_no_other_page(site, cli):
    cli("release", "v2")
    description = site.path / "releases/v1/release.json"
    description.write_text(description.read_text().replace('"submission": 1', '"submission": 3'))
    with client_for(site.path) as client:
        paths = ("/releases/v1", "/releases/v2", "/", "/healthz")
        assert [client.get(path).status_code for path in paths] == [503, 200, 200, 200]
        listing = client.get("/releases", headers=HTML).text
    assert "releases/v2" in listing and "cannot be shown just now: v1" in listing
    result = cli("check")
    assert result.stdout == "1 error, 0 warnings.\n" and "release v1" in result.stderr


def test_stray_files_harm_nothing(site, cli, table, tmp_path):
    releases, snapshots = site.path / "releases", site.path / "snapshots"
    shutil.copytree(releases / "v1", releases / "v1.bak")
    for folder in (releases, snapshots):
        (folder / "notes.txt").write_text("mine")
        (folder / "old/graph").mkdir(parents=True)
        (folder / "old/release.json").write_text("[]")
        (folder / "broken").symlink_to("nowhere")
    (snapshots / "7-0123456789abcdef").touch()
    with client_for(site.path) as client:
        listing = lxml.html.fromstring(client.get("/releases", headers=HTML).text)
        assert listing.xpath("//ul[@class='tiles']//a/text()") == ["v1"]
        strays = ("notes.txt", "old", "broken", "v1.bak")
        assert {client.get(f"/releases/{name}").status_code for name in strays} == {404}
        assert client.get("/healthz").json["status"] == "ok"
    for command in (["import", table(record())], ["release", "v2"], ["backup", tmp_path / "b.zip"]):
        assert cli(*command).exit_code == 0
    assert cli("check").stdout == "0 errors, 0 warnings.\n"
    assert "is in the way" in cli("release", "old").stderr
    assert (snapshots / "notes.txt").exists()


def test_a_static_build_has_the_releases_and_keeps_one_that_is_damaged_later(cli, table, tmp_path):
    www, data = tmp_path / "www", ("--data", tmp_path / "small")
    cli("import", table(record()), *data)
    cli("release", "v1.0", *data)
    assert cli("build", www, *data).exit_code == 0
    folder = www / "releases/v1.0"
    for page, target in (
        (www, www / "releases"),
        (www / "releases", folder),
        (folder, folder / "records.csv"),
    ):
        links = lxml.html.parse(page / "index.html").xpath("//@href[not(contains(., '://'))]")
        found = {(page / link.partition("#")[0]).resolve() for link in links}
        assert target in found and all(path.exists() for path in found)
    assert (www / "releases/v1.0.jsonld").exists() and not (www / "sparql").exists()

    def assert_checksums_hold():
        lines = (folder / "checksums.txt").read_text().splitlines()
        assert len(lines) == 4
        for sha256, name in map(str.split, lines):
            assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == sha256

    assert_checksums_hold()
    flip(tmp_path / "small/releases/v1.0/downloads/records.csv")
    result = cli("build", www, *data)
    assert result.exit_code == 0 and "v1.0 is damaged" in result.stderr
    assert_checksums_hold()
