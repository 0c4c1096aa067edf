"""A backup never replaces a good file with a bad one, and a restore can be repeated."""

import os
import shutil
import zipfile
from itertools import count
from pathlib import Path

import pytest

from cdc_ld import CdcLdError, Site
from cdc_ld.admin import backup as backups
from cdc_ld.admin.restore import restore
from cdc_ld.model.entry import no_progress
from cdc_ld.store.folder import DataFolder
from tests.damage.support import flip, largest
from tests.support import record


@pytest.fixture
def good(site, cli, tmp_path):
    assert cli("backup", tmp_path / "site.zip").exit_code == 0
    return tmp_path / "site.zip"


def test_a_damaged_site_does_not_replace_the_last_backup(site, cli, good):
    before = good.read_bytes()
    in_both = ("graph/*.sst", "graph/MANIFEST*", "tables/*.parquet", "manifest.json", "checksums.*")
    patterns = [f"{top}/*/{name}" for top in ("snapshots", "releases") for name in in_both]
    for pattern in (*patterns, "releases/*/release.json", "releases/*/downloads/*", "CURRENT"):
        flip(file := largest(site.path, pattern))
        result = cli("backup", good)
        assert result.exit_code == 1 and "No backup was written" in result.stderr, pattern
        flip(file)
    assert good.read_bytes() == before
    assert cli("backup", good).exit_code == 0


@pytest.mark.parametrize("damaged", ["the site", "the new file"])
def test_damage_during_a_backup_does_not_replace_the_last_one(site, good, damaged):
    before, is_done = good.read_bytes(), []

    def damage(step, done, total):
        if step == "Backing up" and done == total - 1:
            is_new = damaged == "the new file"
            last = DataFolder(site.path).current().files()[-1]
            flip(largest(good.parent, ".*.partial") if is_new else last)
            is_done.append(True)

    with pytest.raises(CdcLdError, match="did not read back"):
        backups.backup(DataFolder(site.path), good, damage)
    assert is_done and good.read_bytes() == before
    assert not list(good.parent.glob(".*.partial"))


@pytest.mark.parametrize("members", [["xl/workbook.xml"], ["FORMAT", "CURRENT"], []])
def test_a_zip_file_that_is_no_backup_is_not_overwritten(cli, tmp_path, members):
    with zipfile.ZipFile(file := tmp_path / "beds.xlsx", "w") as archive:
        for name in members:
            archive.writestr(name, "mine")
    before = file.read_bytes()
    assert "is no backup" in cli("backup", file).stderr
    assert file.read_bytes() == before


def test_restore_refuses_a_backup_whose_files_do_not_match_their_checksums(cli, good, tmp_path):
    with zipfile.ZipFile(good) as source, zipfile.ZipFile(tmp_path / "bad.zip", "w") as bad:
        for name in source.namelist():
            bad.writestr(name, source.read(name)[:: -1 if "/daily-" in name else 1])
    result = cli("restore", tmp_path / "bad.zip", "--data", tmp_path / "new")
    assert result.exit_code == 1 and ".parquet is missing or damaged" in result.stderr
    assert list((tmp_path / "new").iterdir()) == []


def contents(folder):
    files = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_restore_can_be_run_again_after_a_kill_at_any_step(good, tmp_path, monkeypatch):
    target, numbers, states = tmp_path / "new", count(), []

    def keep_state():
        """Copy the folder as a kill at this moment would leave it."""
        states.append(shutil.copytree(target, tmp_path / f"killed-{next(numbers)}"))

    def after_keeping_state(function, is_step):
        return lambda path, *rest, **options: (
            is_step(Path(path)) and keep_state(),
            function(path, *rest, **options),
        )[1]

    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "rmdir"):
            patch.setattr(os, name, after_keeping_state(getattr(os, name), lambda path: True))
        restore(good, DataFolder(target), lambda step, done, total: done == 5 and keep_state())
    keep_state()
    assert len(states) > 8
    with zipfile.ZipFile(good) as archive:
        expected = {name: archive.read(name) for name in archive.namelist()}
    for state in states:
        if not (state / "CURRENT").exists():
            with pytest.raises(CdcLdError, match="has not finished"):
                Site(state)
        assert restore(good, DataFolder(state), no_progress) == 2
        assert contents(state) == expected


def test_restore_removes_nothing_that_it_did_not_write(cli, good, table, tmp_path):
    used, mine = tmp_path / "used", tmp_path / "mine"
    cli("restore", good, "--data", used)
    Site(used).publish(table(record()))
    for folder in (used, mine):
        (folder / ".restoring").mkdir(parents=True)
        names = [path.name for path in used.iterdir()]
        (folder / ".restoring/moving.json").write_text(str(names).replace("'", '"'))
    (mine / "notes.txt").write_text("mine")
    for folder in (used, mine):
        before = contents(folder)
        assert "not empty" in cli("restore", good, "--data", folder).stderr
        assert contents(folder) == before
