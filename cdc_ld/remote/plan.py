"""The steps that take a mirror from one submission to a later one.

Whatever has left the current data is in some archive. So the plan is to delete every subject of
the new archives, and then to add whatever changed, as it is now. Any of it can be done twice.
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

_DOCUMENTS_A_STEP, _SUBJECTS_A_STEP, _TRIPLES_A_STEP = 500, 100, 10_000


@dataclass(frozen=True, slots=True)
class Update:
    text: str


@dataclass(frozen=True, slots=True)
class Addition:
    graph: str
    lines: Sequence[str]


Step = Callable[[], Update | Addition]
"""Worked out only when it is its turn, so that a run which resumes passes quickly over the rest."""


def plan(snapshot: Snapshot, after: int, is_store_empty: bool) -> list[Step]:
    site_iris, numbers = snapshot.iris, range(after + 1, snapshot.number + 1)
    graph = data_graph(site_iris)
    archives = {site_iris.archive(n): _triples(snapshot, site_iris.archive(n)) for n in numbers}
    steps: list[Step] = []
    if not is_store_empty:
        steps += _deletions(snapshot, [triple for held in archives.values() for triple in held])
    changed = sorted({iri for number in numbers for iri in changed_by(snapshot, number)})
    iris = [*changed, *map(site_iris.submission, numbers)]
    steps += [
        partial(_documents, snapshot, graph, part) for part in _parts(iris, _DOCUMENTS_A_STEP)
    ]
    curation = site_iris.curation_graph
    steps.append(partial(Update, drop(curation)))
    for name, triples in (*archives.items(), (curation, _triples(snapshot, curation))):
        lines = sorted(f"{triple} .\n" for triple in triples)
        steps += [partial(Addition, name, part) for part in _parts(lines, _TRIPLES_A_STEP)]
    return steps


def drop(graph: str) -> str:
    return f"CLEAR SILENT GRAPH {ox.NamedNode(graph)}"


def _triples(snapshot: Snapshot, graph: str) -> list[ox.Triple]:
    quads = snapshot.store.quads_for_pattern(None, None, None, ox.NamedNode(graph))
    return [quad.triple for quad in quads]


def _parts(items: Sequence[Any], size: int) -> Iterator[Sequence[Any]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _is_hospital(snapshot: Snapshot, iri: str) -> bool:
    return "#" not in iri and iri == snapshot.iris.hospital(last_segment(iri))


def _deletions(snapshot: Snapshot, retired: list[ox.Triple]) -> Iterator[Step]:
    """By subject, not by triple: a store may hold a literal in a form of its own."""
    graph = f"GRAPH <{data_graph(snapshot.iris)}>"
    links = sorted({f"{triple} ." for triple in retired if triple.predicate.value in LINKS})
    subjects = sorted({str(t.subject) for t in retired if t.predicate.value not in LINKS})
    hospitals = [subject for subject in subjects if _is_hospital(snapshot, subject[1:-1])]
    details = f"FILTER(?p IN ({', '.join(f'<{name}>' for name in HOSPITAL_PROPERTIES)}))"
    for part in _parts(links, _SUBJECTS_A_STEP):
        yield partial(Update, f"DELETE DATA {{ {graph} {{ {' '.join(part)} }} }}")
    for group, only in ((hospitals, details), (sorted({*subjects} - {*hospitals}), "")):
        for part in _parts(group, _SUBJECTS_A_STEP):
            where = f"VALUES ?s {{ {' '.join(part)} }} {graph} {{ ?s ?p ?o }} {only}"
            yield partial(Update, f"DELETE {{ {graph} {{ ?s ?p ?o }} }} WHERE {{ {where} }}")


def _documents(snapshot: Snapshot, graph: str, iris: Sequence[str]) -> Addition:
    lines = []
    for iri in iris:
        is_hospital = _is_hospital(snapshot, iri)
        nodes = document_in(snapshot.store, iri, HOSPITAL_PROPERTIES if is_hospital else ())
        is_report = not is_hospital and iri.startswith(snapshot.iris.hospital(""))
        lines += report_lines(nodes, iri) if nodes and is_report else lines_of(nodes)
    return Addition(graph, lines)
