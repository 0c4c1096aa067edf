"""Kills and a full disk. FAULT_KILLS sets how many kills each test makes; the full run is 50."""

import json
import os
import random
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import psutil
import pytest
import requests

from cdc_ld import Site
from tests.support import COMMAND, environment, need, record, rows, serving, write_csv

pytestmark = pytest.mark.slow

KILLS = int(os.environ.get("FAULT_KILLS", "3"))
DAYS = 300
STATE = """SELECT ?id ?b (COUNT(*) AS ?n) {
  ?r schema:cvdFacilityId ?id ; schema:cvdNumBeds ?b } GROUP BY ?id ?b"""


def submission(folder, number):
    """Write a file that corrects every record of hospital 1 and adds a hospital."""
    days = [date(2020, 1, 1) + timedelta(days=n) for n in range(DAYS)]
    records = [record(hospital, day, number) for hospital in (1, 100 + number) for day in days]
    return write_csv(folder / f"{number}.csv", records)


def state_after(numbers):
    return {("1", numbers[-1], DAYS), *((str(100 + n), n, DAYS) for n in numbers)}


def wait_for_draft(site, is_over):
    """Wait until the writer starts the new snapshot, and return the seconds that this took."""
    started = time.monotonic()
    while not is_over() and not (site.path / "tmp/draft/graph").exists():
        time.sleep(0.001)
    return time.monotonic() - started


def importing(site, file, _, kill_after):
    command = [*COMMAND, "import", "--data", site.path, file]
    with subprocess.Popen(command, env=environment(), stdout=subprocess.DEVNULL) as process:
        kill_after(lambda: process.poll() is not None, process.kill)
    return process.returncode == 0


def posting(site, file, token, kill_after):
    with serving(site.path, query_workers=1) as server, ThreadPoolExecutor(1) as thread:
        main = psutil.Process(server.process.pid)
        family = [main, *main.children(recursive=True)]
        sent = thread.submit(
            requests.post, f"{server.url}/submissions", file.read_bytes(), headers=token
        )
        kill_after(sent.done, lambda: [member.kill() for member in reversed(family)])
        return sent.exception() is None and sent.result().status_code == 201


@pytest.mark.parametrize("write", [importing, posting])
def test_a_killed_writer_leaves_all_or_none_of_its_submission(site, cli, bearer, tmp_path, write):
    token, chance, timings = bearer(), random.Random(write.__name__), []

    def time_it(is_over, _):
        timings.append(wait_for_draft(site, is_over))
        started = time.monotonic()
        while not is_over():
            time.sleep(0.001)
        timings.append(time.monotonic() - started)

    def kill_at_random(is_over, kill):
        # Most kills are aimed at the short time in which the new snapshot is written.
        if chance.random() < 0.8:
            wait_for_draft(site, is_over)
            time.sleep(chance.uniform(0, 1.1) * timings[1])
        else:
            time.sleep(chance.random() * timings[0])
        kill()

    site.publish(submission(tmp_path, 0))
    assert write(site, submission(tmp_path, 1), token, time_it)
    published, cut_short = [0, 1], 0
    for number in range(2, KILLS + 2):
        is_acknowledged = write(site, submission(tmp_path, number), token, kill_at_random)
        state = set(rows(Site(site.path), STATE))
        if is_acknowledged or state != state_after(published):
            published.append(number)
        assert state == state_after(published)
        cut_short += not is_acknowledged
        site.publish(submission(tmp_path, published[-1]))  # changes nothing, and clears up
    assert cut_short > 0
    assert cli("check").exit_code == 0
    assert len(list((site.path / "snapshots").iterdir())) == 1
    assert list((site.path / "tmp").iterdir()) == []


_ON_A_SMALL_DISK = """
import json, shutil, subprocess, sys
from pathlib import Path
from cdc_ld import CdcLdError, Site
disk, first, second, query = Path(sys.argv[1]), *sys.argv[2:]
subprocess.run(["mount", "-t", "tmpfs", "-o", "size=16m", "small", disk], check=True)
Site(disk / "site").publish(first)
for room in (0, 200_000, 500_000, *range(900_000, 12_000_000, 400_000)):
    (disk / "filler").write_bytes(bytes(max(0, shutil.disk_usage(disk).free - room)))
    try:
        fault = Site(disk / "site").publish(second) and None
    except CdcLdError as error:
        fault = str(error)
    state = [[term.toPython() for term in row] for row in Site(disk / "site").query(query)]
    print(json.dumps([fault, state]))
    (disk / "filler").unlink()
    if not fault:
        break
"""


def test_a_full_disk_loses_nothing_wherever_it_strikes(tmp_path):
    private = ["unshare", "--map-root-user", "--mount"]  # the mount ends with the process
    can_mount = shutil.which("unshare") and subprocess.run([*private, "true"]).returncode == 0
    need(can_mount, "a small disk needs Linux's unshare")
    (tmp_path / "disk").mkdir()
    arguments = [tmp_path / "disk", submission(tmp_path, 1), submission(tmp_path, 2), STATE]
    command = [*private, sys.executable, "-c", _ON_A_SMALL_DISK, *arguments]
    run = subprocess.run(command, env=environment(), capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    *failures, (last_fault, last_state) = map(json.loads, run.stdout.splitlines())
    assert len(failures) > 2
    for fault, state in failures:
        assert "No space left on device" in fault
        assert set(map(tuple, state)) == state_after([1])
    assert last_fault is None and set(map(tuple, last_state)) == state_after([1, 2])
