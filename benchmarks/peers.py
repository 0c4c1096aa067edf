"""The other SPARQL servers, loaded with the benchmark's data."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests import stores
from tests.support import free_port, running

GRAPH = "urn:cdc-ld:benchmark"
BUFFERS = 680_000  # 5.4 GB, enough for all the data at the large size


@contextmanager
def virtuoso(folder: Path, triples: Path) -> Iterator[str]:
    """Start Virtuoso, load a folder of N-Triples files, and yield its endpoint's URL."""
    with stores.virtuoso(folder, BUFFERS) as server:
        load(server, triples)
        server.sql("checkpoint;")
        yield server.url


@contextmanager
def loaded_virtuoso(folder: Path) -> Iterator[str]:
    """Start the Virtuoso that was loaded in this folder before, and yield its endpoint's URL."""
    with stores.virtuoso(folder, BUFFERS) as server:
        yield server.url


def load(server: stores.Virtuoso, triples: Path) -> None:
    """Load a folder of N-Triples files with Virtuoso's bulk loader, in two parallel jobs."""
    server.sql(f"ld_dir('{triples}', '*.nt', '{GRAPH}');")
    server.sql("rdf_loader_run();", "rdf_loader_run();")


@contextmanager
def rdflib_endpoint(files: list[Path]) -> Iterator[str]:
    """Start rdflib-endpoint on these files, and yield its URL."""
    port = free_port()
    command = [
        stores.TOOLS / "rdflib-endpoint",
        "serve",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
    ]
    with running([*command, *files], f"http://127.0.0.1:{port}"):
        yield f"http://127.0.0.1:{port}/"
