"""Times an import, against Oxigraph's bulk load and against rdflib with pySHACL.

Each one runs in its own process, and is timed there after its libraries are loaded.
"""

import csv
import itertools
import multiprocessing
import resource
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pyoxigraph as ox

from benchmarks.data import FIRST_ID
from benchmarks.timing import median_ms
from cdc_ld import Site
from cdc_ld.kinds.daily.terms import CDC_COUNTS
from cdc_ld.store.folder import DataFolder
from cdc_ld.validation.engine import shapes_files

_FILE_BYTES = 200 << 20


def in_own_process(work: Callable[..., float], *arguments: Any) -> tuple[float, float]:
    """Run `work` in a new process, and return the seconds it reports and the peak memory in MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_with_memory, work, *arguments).result()


def _with_memory(work: Callable[..., float], *arguments: Any) -> tuple[float, float]:
    return work(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def cdc_ld_import(site: Path, file: Path, mapping: Path | None = None) -> float:
    """Return the seconds that cdc-ld takes to publish a file."""
    import duckdb  # noqa: F401

    started = time.perf_counter()
    Site(site).publish(file, mapping=mapping)
    return time.perf_counter() - started


def bulk_load(store: Path, files: list[Path]) -> float:
    """Return the seconds that Oxigraph alone takes to load these N-Triples files."""
    whole = store.with_suffix(".nt")
    with whole.open("wb") as stream:
        for file in files:
            with file.open("rb") as part:
                shutil.copyfileobj(part, stream)
    started = time.perf_counter()
    loaded = ox.Store(store)
    loaded.bulk_load(path=whole)
    loaded.flush()
    return time.perf_counter() - started


def rdflib_with_pyshacl(records: Path) -> float:
    """Return the seconds to map and validate the records with rdflib and pySHACL.

    This is the script that one would write without cdc-ld. It stores nothing.
    """
    import pyshacl
    from rdflib import RDF, Graph, Literal, Namespace, URIRef

    schema, started = Namespace("http://schema.org/"), time.perf_counter()
    graph, shapes = Graph(), Graph()
    for name in ("daily-record", "daily-record-further", "hospital"):
        shapes.parse(shapes_files(None)[name])
    with records.open(newline="") as stream:
        for row in csv.DictReader(stream):
            hospital = URIRef(f"http://localhost:8000/hospitals/{row['facilityId']}")
            record, identifier = hospital + f"/records/{row['collectionDate']}", hospital + "#nhsn"
            for triple in (
                (hospital, RDF.type, schema.Hospital),
                (hospital, schema.name, Literal(row["facilityName"])),
                (hospital, schema.identifier, identifier),
                (hospital, schema.healthcareReportingData, record),
                (identifier, RDF.type, schema.PropertyValue),
                (identifier, schema.propertyID, Literal("nhsn")),
                (identifier, schema.value, Literal(row["facilityId"])),
                (record, RDF.type, schema.CDCPMDRecord),
                (record, schema.cvdFacilityId, Literal(row["facilityId"])),
                (record, schema.cvdFacilityCounty, Literal(row["facilityCounty"])),
                (
                    record,
                    schema.cvdCollectionDate,
                    Literal(date.fromisoformat(row["collectionDate"])),
                ),
                *((record, URIRef(f.iri), Literal(int(row[f.name]))) for f in CDC_COUNTS),
            ):
                graph.add(triple)
    conforms, _, report = pyshacl.validate(graph, shacl_graph=shapes)
    assert conforms, report
    return time.perf_counter() - started


def dump(site: Path, folder: Path) -> list[Path]:
    """Write the site's triples to several files, so that Virtuoso can load them in parallel."""

    class SplitFile:
        """A stream that starts a new file, at a line's end, when the current one is full."""

        stream = None

        def write(self, data: bytes) -> int:
            """Write the data, and return its length."""
            if self.stream is None or self.stream.tell() > _FILE_BYTES:
                end = data.find(b"\n") + 1 if self.stream else 0
                if self.stream:
                    self.stream.write(data[:end])
                    self.stream.close()
                self.stream = (folder / f"{len(list(folder.iterdir()))}.nt").open("wb")
                return end + self.stream.write(data[end:])
            return self.stream.write(data)

        def flush(self) -> None:
            """Flush the current file."""
            self.stream.flush()

    folder.mkdir()
    parts, store = SplitFile(), DataFolder(site).current().store
    store.dump(parts, ox.RdfFormat.N_TRIPLES, from_graph=ox.DefaultGraph())
    parts.stream.close()
    return sorted(folder.iterdir())


def one_record(site: Path, scratch: Path) -> dict[str, float]:
    """Return the milliseconds to publish a new record and a correction, and a baseline.

    The baseline, "bare", is Oxigraph's checkpoint, write and flush with nothing else.
    """
    opened, days = Site(site), (date(2019, 1, 1) + timedelta(days=n) for n in itertools.count())

    def publish(day: date, beds: int) -> None:
        file = scratch / "one.csv"
        file.write_text(f"facilityId,collectionDate,numBeds\n{FIRST_ID},{day},{beds}\n")
        assert opened.publish(file).submission

    def bare(number: int) -> None:
        DataFolder(site).current().store.backup(scratch / "copy")
        store = ox.Store(scratch / "copy")
        store.add(ox.Quad(*(ox.NamedNode(f"urn:{name}:{number}") for name in "spo")))
        store.flush()
        del store
        shutil.rmtree(scratch / "copy")

    return {
        "new": median_ms(lambda _: publish(next(days), 10), 40),
        "correction": median_ms(lambda number: publish(date(2019, 1, 1), 11 + number % 2), 40),
        "bare": median_ms(bare),
    }
