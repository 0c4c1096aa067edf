"""Plans the steps that update a mirror from one submission to a later one.

Every replaced or withdrawn triple is in an archive graph, so the archives tell the mirror what to
delete. The plan deletes every subject of the new archives, and then adds the current version of
each resource that changed. It is safe to repeat any step.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyoxigraph as ox

from cdc_ld.kinds.registry import LINKS
from cdc_ld.kinds.report_triples import report_lines
from cdc_ld.model.iris import last_segment
from cdc_ld.rdf.hospitals import HOSPITAL_PROPERTIES
from cdc_ld.rdf.terms import lines_of
from cdc_ld.remote.state import data_graph
from cdc_ld.store.history import changed_by
from cdc_ld.store.lookup import document_in
from cdc_ld.store.snapshot import Snapshot

_DOCUMENTS_PER_STEP, _SUBJECTS_PER_STEP, _TRIPLES_PER_STEP = 500, 100, 10_000


@dataclass(frozen=True, slots=True)
class Update:
    """A SPARQL update to send to the store."""

    text: str


@dataclass(frozen=True, slots=True)
class Addition:
    """Lines of N-Triples to add to one graph of the store."""

    graph: str
    lines: Sequence[str]


Step = Callable[[], Update | Addition]
"""A function that builds one request. It is lazy, so a resumed run skips finished steps cheaply."""


def plan(snapshot: Snapshot, after: int, is_store_empty: bool) -> list[Step]:
    """Return the steps that take a mirror from submission number `after` to this snapshot."""
    site_iris, numbers = snapshot.iris, range(after + 1, snapshot.number + 1)
    graph = data_graph(site_iris)
    archives = {site_iris.archive(n): _triples(snapshot, site_iris.archive(n)) for n in numbers}
    steps: list[Step] = []
    if not is_store_empty:
        steps += _deletions(snapshot, [triple for held in archives.values() for triple in held])
    changed = sorted({iri for number in numbers for iri in changed_by(snapshot, number)})
    iris = [*changed, *map(site_iris.submission, numbers)]
    steps += [
        partial(_documents, snapshot, graph, batch) for batch in _batches(iris, _DOCUMENTS_PER_STEP)
    ]
    curation = site_iris.curation_graph
    steps.append(partial(Update, clear_graph(curation)))
    for name, triples in (*archives.items(), (curation, _triples(snapshot, curation))):
        lines = sorted(f"{triple} .\n" for triple in triples)
        steps += [partial(Addition, name, batch) for batch in _batches(lines, _TRIPLES_PER_STEP)]
    return steps


def clear_graph(graph: str) -> str:
    """Return the SPARQL update that empties a graph, whether or not it exists."""
    return f"CLEAR SILENT GRAPH {ox.NamedNode(graph)}"


def _triples(snapshot: Snapshot, graph: str) -> list[ox.Triple]:
    quads = snapshot.store.quads_for_pattern(None, None, None, ox.NamedNode(graph))
    return [quad.triple for quad in quads]


def _batches(items: Sequence[Any], size: int) -> Iterator[Sequence[Any]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _is_hospital(snapshot: Snapshot, iri: str) -> bool:
    return "#" not in iri and iri == snapshot.iris.hospital(last_segment(iri))


def _deletions(snapshot: Snapshot, archived: list[ox.Triple]) -> Iterator[Step]:
    """Yield the steps that delete archived resources from the data graph.

    They delete by subject and not by triple, because a store may have rewritten a literal.
    """
    graph = f"GRAPH <{data_graph(snapshot.iris)}>"
    links = sorted({f"{triple} ." for triple in archived if triple.predicate.value in LINKS})
    subjects = sorted({str(t.subject) for t in archived if t.predicate.value not in LINKS})
    hospitals = [subject for subject in subjects if _is_hospital(snapshot, subject[1:-1])]
    details = f"FILTER(?p IN ({', '.join(f'<{name}>' for name in HOSPITAL_PROPERTIES)}))"
    for batch in _batches(links, _SUBJECTS_PER_STEP):
        yield partial(Update, f"DELETE DATA {{ {graph} {{ {' '.join(batch)} }} }}")
    for group, only in ((hospitals, details), (sorted({*subjects} - {*hospitals}), "")):
        for batch in _batches(group, _SUBJECTS_PER_STEP):
            where = f"VALUES ?s {{ {' '.join(batch)} }} {graph} {{ ?s ?p ?o }} {only}"
            yield partial(Update, f"DELETE {{ {graph} {{ ?s ?p ?o }} }} WHERE {{ {where} }}")


def _documents(snapshot: Snapshot, graph: str, iris: Sequence[str]) -> Addition:
    """Return the addition of these resources' current triples."""
    lines = []
    for iri in iris:
        is_hospital = _is_hospital(snapshot, iri)
        nodes = document_in(snapshot.store, iri, HOSPITAL_PROPERTIES if is_hospital else ())
        is_report = not is_hospital and iri.startswith(snapshot.iris.hospital(""))
        lines += report_lines(nodes, iri) if nodes and is_report else lines_of(nodes)
    return Addition(graph, lines)
