"""The data folder: snapshots, clean-up, the format version and the write lock."""

import pytest

from cdc_ld import CdcLdError, Site
from cdc_ld.model.errors import BusyError
from cdc_ld.store.folder import DataFolder
from tests.support import record, rows

BEDS = "SELECT ?b { ?r schema:cvdNumBeds ?b }"


def test_a_snapshot_is_kept_until_its_reader_releases_it(site, table):
    site.publish(table(record(numBeds=1)))
    held = DataFolder(site.path).current()
    for beds in (2, 3, 4):
        site.publish(table(record(numBeds=beds)))
    assert [row["b"].value for row in held.select(BEDS)] == ["1"]
    assert len(list((site.path / "snapshots").iterdir())) == 2
    del held
    site.publish(table(record(numBeds=5)))
    assert len(list((site.path / "snapshots").iterdir())) == 1


def test_the_leftovers_of_a_crash_are_cleared_by_the_next_writer(site, table):
    site.publish(table(record(numBeds=1)))
    leftovers = [
        "tmp/draft/graph/1.sst",
        "snapshots/2-0123456789abcdef/lease",
        ".CURRENT.ab.partial",
    ]
    for name in leftovers:
        (site.path / name).parent.mkdir(parents=True, exist_ok=True)
        (site.path / name).touch()
    assert rows(site, BEDS) == [(1,)]
    site.publish(table(record(numBeds=2)))
    assert rows(site, BEDS) == [(2,)]
    assert not [name for name in leftovers if (site.path / name).exists()]


def test_a_newer_format_is_refused_and_left_as_it_is(site, cli, table):
    file = table(record())
    site.publish(file)
    assert (site.path / "FORMAT").read_text() == "2\n"
    (site.path / "FORMAT").write_text("3\n")
    before = sorted(site.path.rglob("*"))
    for command in (["import", file], ["query", BEDS], ["export"], ["serve"], ["init"], ["check"]):
        result = cli(*command)
        assert result.exit_code == 1 and "format version 3" in result.stderr
    with pytest.raises(CdcLdError, match="Upgrade cdc-ld"):
        Site(site.path)
    assert sorted(site.path.rglob("*")) == before


@pytest.mark.parametrize("name", ["CURRENT", "FORMAT"])
def test_a_damaged_folder_is_never_started_afresh(site, cli, table, name):
    site.publish(table(record()))
    (site.path / name).unlink()
    result = cli("import", table(record()))
    assert result.exit_code == 1 and "Restore a backup" in result.stderr
    assert len(list(site.path.glob("snapshots/1-*"))) == 1


def test_someone_elses_tmp_folder_is_not_emptied(site, cli):
    (site.path / "tmp").mkdir(parents=True)
    (site.path / "tmp/notes.txt").touch()
    assert cli("init").exit_code == 1
    assert (site.path / "tmp/notes.txt").exists()


def test_there_is_one_writer_at_a_time(site, cli):
    cli("init")
    first, second = DataFolder(site.path), DataFolder(site.path)
    with first.writing(), pytest.raises(BusyError), second.writing(wait=0.05):
        pass
