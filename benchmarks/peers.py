"""The other SPARQL servers, loaded with the benchmark's data."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests import stores
from tests.support import free_port, running

GRAPH = "urn:cdc-ld:benchmark"
BUFFERS = 680_000  # 5.4 GB, which holds the large size whole


@contextmanager
def virtuoso(folder: Path, triples: Path) -> Iterator[str]:
    with stores.virtuoso(folder, BUFFERS) as server:
        load(server, triples)
        server.sql("checkpoint;")
        yield server.url


def load(server: stores.Virtuoso, triples: Path) -> None:
    server.sql(f"ld_dir('{triples}', '*.nt', '{GRAPH}');")
    server.sql("rdf_loader_run();", "rdf_loader_run();")


@contextmanager
def rdflib_endpoint(files: list[Path]) -> Iterator[str]:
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
