"""Plans the steps that update a mirror from one submission to a later one.

Every replaced or withdrawn triple is in an archive graph, so the archives tell the mirror what to
delete. The plan deletes every subject of the new archives, and then adds the current version of
each resource that changed. It is safe to repeat any step.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pyoxigraph as ox

from cdc_ld.kinds.registry import LINKS
from cdc_ld.kinds.report_triples import report_lines
from cdc_ld.model.iris import document_of, last_segment
from cdc_ld.rdf.hospitals import HOSPITAL_PROPERTIES
from cdc_ld.rdf.terms import lines_of
from cdc_ld.remote.state import data_graph
from cdc_ld.remote.steps import (
    TERMS_PER_QUERY,
    Addition,
    Check,
    Update,
    about,
    batches,
    clearing,
    in_graphs,
    values,
)
from cdc_ld.store.history import changed_by
from cdc_ld.store.lookup import document_in
from cdc_ld.store.snapshot import Snapshot

_DOCUMENTS_PER_STEP, _SUBJECTS_PER_STEP, _TRIPLES_PER_STEP = 500, 100, 10_000

Step = Callable[[], Update | Addition]
"""A function that builds one write. It is lazy, so a resumed run skips finished steps cheaply."""


def plan_id(snapshot: Snapshot) -> str:
    """Return a name for the list of steps that `plan` gives, so that a run can resume in it.

    Raise the number whenever the steps change. A run then repeats what an earlier release began.
    """
    return f"{snapshot.version}/2"


def plan(snapshot: Snapshot, after: int, is_store_empty: bool) -> list[Step]:
    """Return the steps that take a mirror from submission number `after` to this snapshot."""
    site_iris, numbers = snapshot.iris, range(after + 1, snapshot.number + 1)
    archives = {name: _triples(snapshot, name) for name in map(site_iris.archive, numbers)}
    archived = [triple for held in archives.values() for triple in held]
    steps: list[Step] = [] if is_store_empty else list(_deletions(snapshot, archived))
    if after == 0:
        # This does not rely on the records of submissions, which an erasure may have changed.
        subjects = sorted(row[0].value for row in _all_subjects(snapshot))
        steps += [partial(_subjects, snapshot, part) for part in batches(subjects, TERMS_PER_QUERY)]
    else:
        changed = {iri for number in numbers for iri in changed_by(snapshot, number)}
        changed |= {document_of(iri) for iri in _deleted(archived)[1]}
        iris = [*sorted(changed), *map(site_iris.submission, numbers)]
        steps += [partial(_documents, snapshot, b) for b in batches(iris, _DOCUMENTS_PER_STEP)]
    curation = site_iris.curation_graph
    steps.append(partial(clearing, curation))
    return [*steps, *_named_graphs({**archives, curation: _triples(snapshot, curation)})]


def _all_subjects(snapshot: Snapshot) -> Any:
    return snapshot.store.query("SELECT DISTINCT ?s { ?s ?p ?o }")


def _triples(snapshot: Snapshot, graph: str) -> list[ox.Triple]:
    quads = snapshot.store.quads_for_pattern(None, None, None, ox.NamedNode(graph))
    return [quad.triple for quad in quads]


def _is_hospital(snapshot: Snapshot, iri: str) -> bool:
    return "#" not in iri and iri == snapshot.iris.hospital(last_segment(iri))


def _only(properties: Sequence[str]) -> str:
    return f"FILTER(?p IN ({', '.join(f'<{name}>' for name in properties)}))"


def _details_of(graph: str, hospitals: Sequence[str]) -> str:
    return f"{about(graph, hospitals)} {_only(HOSPITAL_PROPERTIES)}"


def _links_to(graph: str, reports: Sequence[str]) -> str:
    return f"{values('o', reports)} GRAPH <{graph}> {{ ?s ?p ?o }} {_only(LINKS)}"


def _deleted(archived: Sequence[Any]) -> tuple[list[Any], list[str]]:
    """Return the archived links from hospitals to reports, and the other triples' subjects."""
    links = sorted({triple for triple in archived if triple.predicate.value in LINKS}, key=str)
    return links, sorted({t.subject.value for t in archived if t.predicate.value not in LINKS})


def _deletions(snapshot: Snapshot, archived: list[ox.Triple]) -> Iterator[Step]:
    """Yield the steps that delete archived resources from the data graph.

    They delete by subject and not by triple, because a store may have rewritten a literal.
    """
    graph, (links, subjects) = data_graph(snapshot.iris), _deleted(archived)
    for batch in batches(links, _SUBJECTS_PER_STEP):
        text = f"DELETE DATA {{ GRAPH <{graph}> {{ {' '.join(f'{t} .' for t in batch)} }} }}"
        yield partial(Update, text, [Check(_links_to(graph, [t.object.value for t in batch]), 0)])
    hospitals = [iri for iri in subjects if _is_hospital(snapshot, iri)]
    others = sorted({*subjects} - {*hospitals})
    for group, pattern_for in ((hospitals, _details_of), (others, about)):
        for where in (pattern_for(graph, part) for part in batches(group, _SUBJECTS_PER_STEP)):
            text = f"DELETE {{ GRAPH <{graph}> {{ ?s ?p ?o }} }} WHERE {{ {where} }}"
            yield partial(Update, text, [Check(where, 0)])


def _checks(
    pattern_for: Callable[[str, Sequence[str]], str], graph: str, counts: Mapping[str, int]
) -> list[Check]:
    """Return the checks that each of these IRIs has its number of triples."""
    return [
        Check(pattern_for(graph, batch), sum(counts[iri] for iri in batch))
        for batch in batches(list(counts), TERMS_PER_QUERY)
    ]


def _whole_subjects(graph: str, lines: Mapping[str, Sequence[str]]) -> Addition:
    """Return the addition of all the lines that these subjects have in a graph."""
    checks = _checks(about, graph, {iri: len(each) for iri, each in lines.items()})
    return Addition({graph: [line for each in lines.values() for line in each]}, checks)


def _subjects(snapshot: Snapshot, subjects: Sequence[str]) -> Addition:
    """Return the addition of these subjects' current triples."""
    find, default = snapshot.store.quads_for_pattern, ox.DefaultGraph()
    lines = {
        iri: [f"{quad.triple} .\n" for quad in find(ox.NamedNode(iri), None, None, default)]
        for iri in subjects
    }
    return _whole_subjects(data_graph(snapshot.iris), lines)


def _documents(snapshot: Snapshot, iris: Sequence[str]) -> Addition:
    """Return the addition of these resources' current triples."""
    graph, lines = data_graph(snapshot.iris), []
    details: dict[str, int] = {}
    links: dict[str, int] = {}
    others: dict[str, int] = {}
    for iri in iris:
        is_hospital = _is_hospital(snapshot, iri)
        nodes = document_in(snapshot.store, iri, HOSPITAL_PROPERTIES if is_hospital else ())
        is_report = not is_hospital and iri.startswith(snapshot.iris.hospital(""))
        lines += report_lines(nodes, iri) if nodes and is_report else lines_of(nodes)
        if is_report:
            links[iri] = int(bool(nodes))
        for subject in {iri, *nodes}:
            counts = details if is_hospital and subject == iri else others
            counts[subject] = sum(len(set(terms)) for terms in nodes.get(subject, {}).values())
    kinds = ((_details_of, details), (_links_to, links), (about, others))
    checks = [check for pattern, counts in kinds for check in _checks(pattern, graph, counts)]
    return Addition({graph: lines}, checks)


def _named_graphs(graphs: Mapping[str, Sequence[Any]]) -> Iterator[Step]:
    """Yield the steps that fill named graphs. Small graphs share a step, and large ones split."""
    shared: list[dict[str, list[str]]] = []
    size = 0
    for name, triples in graphs.items():
        if len(triples) > _TRIPLES_PER_STEP:
            lines: dict[str, list[str]] = {}
            for triple in triples:
                lines.setdefault(triple.subject.value, []).append(f"{triple} .\n")
            for batch in batches(sorted(lines), TERMS_PER_QUERY):
                yield partial(_whole_subjects, name, {iri: lines[iri] for iri in batch})
        elif triples:
            size += len(triples)
            if not shared or size > _TRIPLES_PER_STEP or len(shared[-1]) == TERMS_PER_QUERY:
                shared.append({})
                size = len(triples)
            shared[-1][name] = sorted(f"{triple} .\n" for triple in triples)
    for each in shared:
        yield partial(Addition, each, [Check(in_graphs(each), sum(map(len, each.values())))])
