"""Helpers that read a running server's metrics and log."""

import json
import time

import requests
from prometheus_client.parser import text_string_to_metric_families

RECORD = "facilityId,collectionDate,numBeds\n44444,2020-05-29,125\n"


def scrape(server):
    """Return a function that sums the samples with a name and labels, or gives None for none."""
    response = requests.get(f"{server.url}/metrics", timeout=20)
    assert response.status_code == 200
    samples = [s for f in text_string_to_metric_families(response.text) for s in f.samples]

    def total(name, **labels):
        named = [sample for sample in samples if sample.name == f"cdc_ld_{name}"]
        found = [sample.value for sample in named if labels.items() <= sample.labels.items()]
        return sum(found) if found else None

    return total


def events(server):
    return [json.loads(line) for line in server.log.read_text().splitlines()]


def until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
