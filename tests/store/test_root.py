"""A command that root runs leaves the data folder usable by the user who serves it."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from cdc_ld.ownership import is_root
from cdc_ld.store.locks import exclusively
from tests.support import environment, record
from tests.web.reading import client_for, command

pytestmark = pytest.mark.skipif(not is_root(), reason="only root can act as two users")

SERVICE = 54321
_AS_THE_SERVICE = """
import sys
from tests.web.reading import client_for, command
data, file, token = sys.argv[1:]
with client_for(data) as client:
    headers = {"Authorization": f"Bearer {token}"}
    assert client.post("/submissions", data=open(file).read(), headers=headers).status_code == 201
    assert client.get("/downloads/records.csv").status_code == 200
command(data, "token", "create")
command(data, "release", "v2")
"""


@pytest.fixture
def data():
    """The service's empty folder, which it can reach. Root keeps its new files private."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o755)
        (folder := Path(name, "site")).mkdir()
        os.chown(folder, SERVICE, SERVICE)
        before = os.umask(0o077)
        yield folder
        os.umask(before)


def owned_by_root(folder):
    return [path for path in folder.rglob("*") if path.lstat().st_uid == 0]


@pytest.mark.slow
def test_the_service_can_work_after_roots_commands_even_killed_ones(data, table, tmp_path):
    if not shutil.which("setpriv"):
        pytest.skip("changing the user needs setpriv")
    for words in (
        ["init", "--title", "Beds"],
        ["import", table(record())],
        ["release", "v1"],
        ["rebase", "https://example.org"],
        ["check", "--rebuild-tables"],
        ["backup", tmp_path / "site.zip"],
        ["token", "create"],
    ):
        output = command(data, *words).stdout.strip()
        assert owned_by_root(data) == [], words
    with exclusively(data / "mirror.lock"), client_for(data) as client:
        client.get("/downloads/records.csv").close()
        assert owned_by_root(data) == []
    assert (tmp_path / "site.zip").stat().st_uid == 0
    for left_by_a_kill in ("tmp/draft/graph", "releases/.draft/graph"):
        (data / left_by_a_kill).mkdir(parents=True)
    # The service may read everything, because Python itself may be in root's home.
    user = [f"--reuid={SERVICE}", f"--regid={SERVICE}", "--clear-groups"]
    reading = [f"--{sort}-caps=+dac_read_search" for sort in ("inh", "ambient")]
    arguments = [data, table(record(numBeds=7)), output]
    done = subprocess.run(
        ["setpriv", *user, *reading, sys.executable, "-B", "-c", _AS_THE_SERVICE, *arguments],
        env=environment() | {"HOME": str(data)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr

    (restored := data.with_name("restored")).mkdir()
    os.chown(restored, SERVICE, SERVICE)
    command(restored, "restore", tmp_path / "site.zip")
    assert owned_by_root(restored) == []


def test_root_gives_away_nothing_that_a_link_points_to(data):
    command(data, "init")
    (secret := data.with_name("secret")).mkdir()
    (secret / "key").touch()
    (data / "drafts").symlink_to(secret)
    (data / "snapshots/link").symlink_to(secret)
    command(data, "check")
    assert (secret.stat().st_uid, (secret / "key").stat().st_uid) == (0, 0)


def test_in_a_folder_that_root_shares_with_a_group_the_group_can_write(data):
    os.chown(data, 0, SERVICE)
    data.chmod(0o770)
    command(data, "token", "create")
    found = [path.stat() for path in data.rglob("*")]
    assert {(each.st_gid, each.st_mode & 0o060) for each in found} == {(SERVICE, 0o060)}
