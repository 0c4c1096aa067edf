"""A server's memory, files and disk do not grow with the number of submissions."""

import gc
from weakref import ref

import pytest

from tests.sparql.support import BED_DAYS, BEDS, CROSS_JOIN, cells, client_of, get
from tests.support import record
from tests.web.server.support import RECORD

PATHS = (
    *("/", "/hospitals", "/hospitals?q=alder&sort=icu", "/hospitals/11111", "/hospitals/11111.csv"),
    *("/hospitals/11111/records", "/hospitals/11111/records/2020-05-01", "/submissions/1"),
    *("/submissions", "/changes", "/status", "/have.xml", "/catalog", "/sitemap-1.xml", "/submit"),
    *("/downloads", "/vocab", "/releases", "/fhir/MeasureReport", "/healthz", "/metrics"),
    *("/sparql", f"/sparql?query={BEDS}", f"/sparql?query={CROSS_JOIN}", "/sparql?query=ASK{"),
    *("/nowhere", "/hospitals/9", "/hospitals/", "/fhir/Location/9", "/fhir/Location?odd=1"),
)


@pytest.mark.slow
def test_no_request_leaves_its_snapshot_to_the_garbage_collector(small, bearer):
    token, holding = bearer(), []
    with client_of(small, query_timeout=0.5) as client:
        folder = client.application.extensions["cdc-ld"].folder

        def check(name, send):
            snapshot = ref(folder.current())
            send().close()
            folder._current = None  # as when a submission has moved the site on
            if snapshot() is not None:
                holding.append(name)

        gc.disable()
        try:
            for path in PATHS:
                check(
                    path, lambda p=path: client.get(p, headers={"Accept": "text/html, */*;q=0.1"})
                )
            for body in (RECORD, RECORD, RECORD.replace("125", "-1"), "not a table"):
                check(body, lambda b=body: client.post("/submissions", data=b, headers=token))
        finally:
            gc.enable()
    assert holding == []


def test_a_waiting_query_keeps_its_data_but_not_the_open_snapshot(small, table, monkeypatch):
    with client_of(small) as client:
        site = client.application.extensions["cdc-ld"]
        opened, run, held = ref(site.folder.current()), site.pool.run, []

        def run_after_two_submissions(*arguments):
            for beds in (1, 2):
                small.publish(table(record("11111", "2021-01-01", beds)))
                site.folder.current()
            held.append(opened())
            return run(*arguments)

        monkeypatch.setattr(site.pool, "run", run_after_two_submissions)
        assert cells(get(client, BEDS).json) == BED_DAYS and held == [None]
