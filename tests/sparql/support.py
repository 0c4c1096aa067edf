"""A small site whose numbers are easy to check, and ways to ask it."""

import time
from contextlib import contextmanager, suppress
from datetime import date, timedelta

import psutil
import requests

from cdc_ld import Site
from cdc_ld.algebra.names import QUERY_PREFIXES
from cdc_ld.algebra.parser import parse
from cdc_ld.sparql import hints
from cdc_ld.web.app import build_app
from tests.support import record, write_csv

HOSPITALS = {"11111": "Alder General", "22222": "Hôpital <b>Bram</b> & Co", "33333": "Cinder Care"}
DAYS = [date(2020, 5, 1) + timedelta(days=n) for n in range(50)]
RECORDS = [
    record(
        id, day, 100 * number, facilityName=name, numBedsOcc=10 * number + n, numC19HospPats=number
    )
    for number, (id, name) in enumerate(HOSPITALS.items(), 1)
    for n, day in enumerate(DAYS)
]

BEDS = """SELECT ?id (SUM(?b) AS ?beds) {
  ?r <http://schema.org/cvdFacilityId> ?id ; <http://schema.org/cvdNumBeds> ?b
} GROUP BY ?id ORDER BY ?id"""
BED_DAYS = [("11111", "5000"), ("22222", "10000"), ("33333", "15000")]
NAMES = """PREFIX schema: <http://schema.org/>
CONSTRUCT { ?h schema:name ?n } WHERE { ?h a schema:Hospital ; schema:name ?n }"""
CROSS_JOIN = "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?o ?p }"


def small_site(folder):
    site = Site(folder / "site")
    site.publish(write_csv(folder / "records.csv", RECORDS))
    return site


@contextmanager
def client_of(site, **settings):
    app = build_app(site.path, settings)
    try:
        yield app.test_client()
    finally:
        app.extensions["cdc-ld"].pool.close()


def post(url, query, accept="*/*", client=None, **parameters):
    data, headers = {"query": query, **parameters}, {"Accept": accept, "X-Forwarded-For": client}
    return requests.post(f"{url}/sparql", data=data, headers=headers, timeout=60)


def get(client, query, headers=None, **parameters):
    arguments = {"query": query, **parameters}
    return client.get("/sparql", query_string=arguments, headers=headers, buffered=True)


def cells(results):
    """The rows of SPARQL results in JSON, as tuples of text."""
    names = results["head"]["vars"]
    return [tuple(row[name]["value"] for name in names) for row in results["results"]["bindings"]]


def warnings_about(text):
    return list(hints.warnings(parse(text, prefixes=QUERY_PREFIXES)))


def workers(server):
    found = []
    for child in psutil.Process(server.process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if "sparql.worker" in " ".join(child.cmdline()):
                found.append(child)
    return found


def busy_worker(server):
    """The one that has a result's file open."""
    for _ in range(1000):
        for worker in workers(server):
            if any("cdc-ld-result-" in file.path for file in worker.open_files()):
                return worker
        time.sleep(0.01)
    raise AssertionError("no worker is busy")
