"""While one client sends hostile files, another's submissions and pages all succeed."""

import gzip
import http.client
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from itertools import count

import psutil
import pytest
import requests

from tests.formats.hostile import content_of
from tests.support import rows, serving
from tests.web.server.support import RECORD, until
from tests.workers.test_pool import is_gone

pytestmark = pytest.mark.slow

NAMES = [
    *("triple-terms.ttl", "chained-terms.jsonld", "long-string.jsonld", "empty-elements.xml"),
    *("scoped.jsonld", "shared-string.xlsx", "repeated-sheets.ods", "looping.xls"),
]
SETTINGS = {"query_workers": 1, "upload_workers": 1, "proxies": 1}
SLOW = gzip.compress(RECORD.encode() + b"\n" * 30_000_000)


def readers(server):
    """Return the server's upload processes that have a file of an upload open."""
    found = []
    for child in psutil.Process(server.process.pid).children(recursive=True):
        with suppress(psutil.Error):
            is_worker = "cdc_ld.web.app" in child.cmdline()
            if is_worker and any("/cdc-ld-serve-" in file.path for file in child.open_files()):
                found.append(child)
    return found


def test_another_client_is_served_throughout(small, bearer, tmp_path):
    address = {"X-Forwarded-For": "192.0.2.1"}
    hostile, honest, ids = bearer() | address, bearer(), count(50_000)
    (temporary := tmp_path / "temporary").mkdir()

    def send(name, content):
        url = f"{server.url}/submissions?name={name}"
        return requests.post(url, content, headers=hostile, timeout=120)

    def work_as_usual():
        body = RECORD.replace("44444", str(next(ids)))
        url = f"{server.url}/submissions"
        assert requests.post(url, body, headers=honest, timeout=120).status_code == 201
        form = {"token": honest["Authorization"].split()[1]}
        checked = requests.post(f"{server.url}/submit", form, files={"file": ("a.csv", RECORD)})
        assert checked.status_code == 200
        for path in ("/", "/hospitals/11111", "/healthz"):
            assert requests.get(server.url + path, timeout=120).status_code == 200

    def refusal(future):
        [problem] = future.result().json()["problems"]
        assert future.result().status_code == 422
        return f"{problem['file']}: {problem['message']}"

    with (
        serving(small.path, temporary=temporary, **SETTINGS) as server,
        ThreadPoolExecutor(len(NAMES)) as threads,
    ):
        sent = {name: threads.submit(send, name, gzip.compress(content_of(name))) for name in NAMES}
        work_as_usual()
        assert all(refusal(future).startswith(f"{name}: ") for name, future in sent.items())

        # The first client keeps every regular process busy, and then takes all the threads it can.
        slow = threads.submit(send, "slow.csv", SLOW)
        busy = []
        until(lambda: busy.extend(readers(server)) or busy)
        busy[0].suspend()
        with ExitStack() as stack:
            for path, headers in [("/submissions", hostile), ("/submit", address)] * 100:
                connection = http.client.HTTPConnection(server.url.removeprefix("http://"))
                form = {"Content-Type": "multipart/form-data; boundary=b", "Content-Length": "999"}
                stack.enter_context(closing(connection)).request("POST", path, b"-", headers | form)
            until(lambda: requests.post(f"{server.url}/submit", headers=address).status_code == 503)
            until(lambda: send("a.csv&unknown", "").status_code == 503)
            work_as_usual()
        assert not slow.done()
        busy[0].kill()
        assert refusal(slow).startswith("slow.csv: the process that read it crashed.")
        assert requests.post(f"{server.url}/submissions?dry-run", RECORD, headers=honest).ok
        family = psutil.Process(server.process.pid).children(recursive=True)
    until(lambda: all(is_gone(process.pid) for process in family))
    assert list(temporary.iterdir()) == []
    assert rows(small, "SELECT (COUNT(*) AS ?n) { ?r a schema:CDCPMDRecord }") == [(152,)]
