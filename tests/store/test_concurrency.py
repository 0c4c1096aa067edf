"""Many writers and readers that use one site at the same time."""

import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests

from tests.support import COMMAND, environment, record, rows, serving, write_csv

pytestmark = pytest.mark.slow

DAYS = 5
# Each submission gives all five days of one hospital the same count.
PER_HOSPITAL = """SELECT ?id (COUNT(*) AS ?days) (MIN(?b) AS ?least) (MAX(?b) AS ?most) {
  ?r schema:cvdFacilityId ?id ; schema:cvdNumBeds ?b } GROUP BY ?id"""


def test_twenty_clients_and_the_command_line_write_while_others_read(site, cli, bearer, tmp_path):
    def file(hospital, beds):
        days = [record(hospital, f"2020-05-0{day + 1}", beds) for day in range(DAYS)]
        return write_csv(tmp_path / f"{hospital}-{beds}.csv", days)

    def submit(hospital):
        for beds in (1, 2):
            body = file(hospital, beds).read_bytes()
            answer = requests.post(f"{server.url}/submissions", data=body, headers=token)
            assert answer.status_code == 201, answer.text
            own = requests.get(f"{server.url}/hospitals/{hospital}/records/2020-05-01.jsonld")
            assert own.json()["cvdNumBeds"] == beds

    def run_imports():
        for beds in (1, 2):
            command = [*COMMAND, "import", "--data", site.path, file(900, beds)]
            subprocess.run(command, env=environment(), check=True, capture_output=True)

    def read():
        seen = 0
        while not finished.wait(0.02):
            answer = requests.get(f"{server.url}/sparql", {"query": PER_HOSPITAL, "format": "csv"})
            assert answer.ok and requests.get(f"{server.url}/hospitals").ok
            for line in answer.text.split()[1:]:
                _, days, least, most = line.split(",")
                assert (int(days), least) == (DAYS, most)
                seen += 1
        return seen

    token, finished = bearer(), threading.Event()
    with serving(site.path, "--workers", "2") as server, ThreadPoolExecutor(23) as threads:
        readers = [threads.submit(read) for _ in range(2)]
        writers = [
            threads.submit(run_imports),
            *(threads.submit(submit, h) for h in range(100, 120)),
        ]
        try:
            for writer in writers:
                writer.result()
        finally:
            finished.set()
        assert all(reader.result() > 0 for reader in readers)
    assert sorted(rows(site, PER_HOSPITAL)) == [
        (str(h), DAYS, 2, 2) for h in (*range(100, 120), 900)
    ]
    assert cli("check").exit_code == 0
