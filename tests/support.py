"""What many tests need: outside tools, small input files, and a server on a real socket."""

import csv
import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest
import requests

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "cdc_ld"]
BASE = "http://localhost:8000"


def need(is_there, reason):
    """Skip a test whose tool or data is absent. CI has them all, so there it fails."""
    if not is_there:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def environment(**settings):
    """For a child process: this checkout's code, and only the given CDC_LD_ settings."""
    inherited = {name: v for name, v in os.environ.items() if not name.startswith("CDC_LD_")}
    own = {f"CDC_LD_{name.upper()}": str(value) for name, value in settings.items()}
    return inherited | own | {"PYTHONPATH": str(ROOT)}


def write_csv(path, rows):
    """`rows` are dicts. A column that a row lacks is blank there."""
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, list({name: None for row in rows for name in row}))
        writer.writeheader()
        writer.writerows(rows)
    return path


def record(facilityId="12345", collectionDate="2020-05-29", numBeds=125, **counts):
    return {
        "facilityId": facilityId,
        "collectionDate": collectionDate,
        "numBeds": numBeds,
        **counts,
    }


def rows(site, query):
    """The rows of a SELECT as tuples of Python values, with IRIs as strings."""
    return [tuple(None if t is None else t.toPython() for t in row) for row in site.query(query)]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    log: Path


@contextmanager
def running(command, url, ready_path="", env=None, cwd=None):
    """A server process, from when it answers until the block ends."""
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "server.log")
        with log.open("wb") as output:
            process = subprocess.Popen(command, stdout=output, stderr=output, env=env, cwd=cwd)
        try:
            deadline = time.monotonic() + 120
            while True:
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                try:
                    requests.get(url + ready_path, timeout=60)
                    break
                except requests.ConnectionError:
                    time.sleep(0.05)
            yield Server(url, process, log)
        finally:
            process.terminate()
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def serving(data, *flags, port=None, temporary=None, **settings):
    """`cdc-ld serve` on loopback. Its pages load nothing from elsewhere unless `yasgui` says so."""
    port = port or free_port()
    place = ["--data", str(data)] if data else []
    command = [*COMMAND, "serve", *place, "--port", str(port), *flags]
    env = environment(**{"yasgui": "none", **settings})
    env |= {"TMPDIR": str(temporary)} if temporary else {}
    return running(command, f"http://127.0.0.1:{port}", "/healthz", env)


def triples(site):
    """The default graph, as a set."""
    return set(site.query("CONSTRUCT WHERE { ?s ?p ?o }").graph)
