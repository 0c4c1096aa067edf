"""Times a mirror against Virtuoso's own loader, and a replica's pages against the main server's."""

import subprocess
import time
from datetime import date, timedelta
from pathlib import Path

import requests

from benchmarks import importing, peers
from benchmarks.data import FIRST_ID, SIZES, generate
from benchmarks.timing import median_ms, show
from cdc_ld import Site
from cdc_ld.store.folder import DataFolder
from tests import stores
from tests.support import COMMAND, record, serving, write_csv

_PAGES = ("/", "/hospitals", "/hospitals/10500", "/hospitals/10500/records/2020-04-03")


def run(scratch: Path, size: str = "base") -> None:
    """Print the times of a first load, of pages and of one update, and the disk space used."""
    records, site = SIZES[size].records, Site(scratch / "site")
    site.publish(generate(scratch, SIZES[size]))
    importing.dump(site.path, scratch / "triples")
    with stores.virtuoso(scratch / "loader", peers.BUFFERS) as server:
        started = time.perf_counter()
        peers.load(server, scratch / "triples")
        loader = time.perf_counter() - started
    rows = [["Virtuoso's own loader", loader, 1.0]]
    for label in ("Update", "Graph Store"):
        with stores.virtuoso(scratch / label, peers.BUFFERS) as server:
            server.allow_updates()
            flags = ["--graph-store", f"{server.url}-graph-crud"] * (label == "Graph Store")
            command = [*COMMAND, "mirror", server.url, "--data", site.path, *flags]
            started = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            seconds = time.perf_counter() - started
            rows.append([f"mirror, by {label}", seconds, seconds / loader])
            if flags:
                server.sql("checkpoint;")
                show(f"A first load, {records:,} records", ["", "s", "times the loader"], rows)
                _disk(records, site.path, scratch / label / "virtuoso/virtuoso.db")
                _pages(site.path, server.url)
                _lag(site, command, scratch)


def _disk(records: int, site: Path, database: Path) -> None:
    ours = sum(path.stat().st_size for path in DataFolder(site).current().files())
    sizes = {"cdc-ld": ours, "Virtuoso": database.stat().st_size}
    show(
        "Disk", ["", "MB", "bytes a record"], [[n, s >> 20, s // records] for n, s in sizes.items()]
    )


def _pages(site: Path, endpoint: str) -> None:
    with (
        serving(site, "--no-cache") as own,
        serving(None, "--no-cache", "--endpoint", endpoint) as replica,
        serving(None, "--endpoint", endpoint) as cached,
        requests.Session() as session,
    ):
        session.headers["Accept"] = "text/html"

        def timed(url: str) -> float:
            return median_ms(lambda _: session.get(url).raise_for_status())

        rows = [[path, *(timed(s.url + path) for s in (own, replica, cached))] for path in _PAGES]
    show("Pages in ms", ["", "the site, cache off", "a node, cache off", "a node"], rows)


def _lag(site: Site, command: list, scratch: Path) -> None:
    with subprocess.Popen([*command, "--follow"], stderr=subprocess.PIPE) as follower:
        follower.stderr.readline()

        def publish_and_wait(number: int) -> None:
            day = date(2019, 1, 1) - timedelta(days=number)
            site.publish(write_csv(scratch / "one.csv", [record(FIRST_ID, day)]))
            assert b"now has" in follower.stderr.readline()

        try:
            show("One record, until it is in the mirror", ["ms"], [[median_ms(publish_and_wait)]])
        finally:
            follower.terminate()
