"""Reads hospitals, reports and submissions out of any Source.

A document is one resource with its parts: the nodes whose IRIs add a fragment to its own.
"""

from collections.abc import Iterable, Sequence
from itertools import islice

import pyoxigraph as ox

from cdc_ld.kinds.kind import Kind
from cdc_ld.model.errors import NotFoundError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import parse_identifier
from cdc_ld.model.iris import document_of
from cdc_ld.model.reports import Report
from cdc_ld.model.vocabulary import CAP
from cdc_ld.rdf.hospitals import HOSPITAL_PROPERTIES, stored_hospital
from cdc_ld.rdf.submissions import (
    SUBMISSION_PROPERTIES,
    SourceFile,
    Submission,
    stored_file,
    stored_submission,
)
from cdc_ld.rdf.terms import Node, Nodes, Term, add
from cdc_ld.store.source import Solution, Source, fill, named_nodes, values

_SUBJECTS_PER_QUERY = 200


def documents(
    source: Source, subjects: Iterable[str], only: Sequence[str] = (), graph: str | None = None
) -> Nodes:
    """Return the triples of these resources and their parts.

    `only` limits the properties of the resources themselves. `graph` is a named graph to read
    instead of the default graph.
    """
    nodes: Nodes = {}
    pending = list(subjects)
    while pending:
        parts = []
        chunks = iter(pending)
        while chunk := list(islice(chunks, _SUBJECTS_PER_QUERY)):
            narrowed = "VALUES ?p { $only }" if only else ""
            pattern = "GRAPH $graph { ?s ?p ?o }" if graph else "?s ?p ?o"
            query = f"SELECT ?s ?p ?o {{ VALUES ?s {{ $subjects }} {narrowed} {pattern} }}"
            terms = {"subjects": chunk, "only": only, "graph": [graph] if graph else []}
            rows = source.select(fill(query, **{n: named_nodes(t) for n, t in terms.items()}))
            # Sorted, so that a page is the same whichever store it comes from.
            for subject, predicate, term in sorted(map(_triple, rows), key=_order):
                add(nodes, subject, predicate, term)
                if type(term) is ox.NamedNode and term.value.startswith(f"{document_of(subject)}#"):
                    parts.append(term.value)
        pending, only = [part for part in dict.fromkeys(parts) if part not in nodes], ()
    return nodes


def _triple(row: Solution) -> tuple[str, str, Term]:
    return row["s"].value, row["p"].value, row["o"]


def _order(triple: tuple[str, str, Term]) -> tuple[str, str, str]:
    return triple[0], triple[1], triple[2].value


def hospital_documents(source: Source, subjects: Iterable[str]) -> Nodes:
    """Return these hospitals' triples, without their links to reports, which can be thousands."""
    return documents(source, subjects, HOSPITAL_PROPERTIES)


def hospital_iris(source: Source) -> list[str]:
    """Return the IRIs of all hospitals, sorted."""
    return sorted(row["h"] for row in values(source, "SELECT ?h { ?h a schema:Hospital }"))


def hospitals(source: Source, subjects: Sequence[str] | None = None) -> list[Hospital]:
    """Return the hospitals that have these IRIs; by default, all hospitals."""
    subjects = hospital_iris(source) if subjects is None else subjects
    nodes = hospital_documents(source, subjects)
    return [stored_hospital(nodes, iri) for iri in subjects if iri in nodes]


def find_hospital(source: Source, text: str) -> str | None:
    """Return the IRI of the hospital that has this id or alias, or None."""
    try:
        iri = source.iris.hospital(parse_identifier(text).slug)
    except ValueError:
        return None
    query = (
        "SELECT ?h { { $iri a schema:Hospital BIND($iri AS ?h) } UNION { ?h schema:sameAs $iri } }"
    )
    rows = values(source, query, iri=ox.NamedNode(iri))
    return str(rows[0]["h"]) if rows else None


def require_hospital(source: Source, text: str) -> str:
    """Return the IRI of the hospital that has this id or alias, or raise NotFoundError."""
    if iri := find_hospital(source, text):
        return iri
    raise NotFoundError.hospital(text)


def report_iris(source: Source, hospital: str, kind: Kind[Report]) -> list[str]:
    """Return the IRIs of a hospital's reports of one kind, in the order of their keys."""
    query = fill(
        "SELECT ?r { $h $link ?r }", h=ox.NamedNode(hospital), link=ox.NamedNode(kind.link)
    )
    prefix = kind.iri(hospital, "")
    return sorted(iri for row in source.select(query) if (iri := row["r"].value).startswith(prefix))


def submission_iris(source: Source) -> list[str]:
    """Return the IRIs of all submissions, the oldest first."""
    return [source.iris.submission(number) for number in range(1, source.number + 1)]


def submissions(source: Source, subjects: Sequence[str]) -> list[Submission]:
    """Return these submissions, without their changed hospitals, which can be thousands."""
    nodes = documents(source, subjects, SUBMISSION_PROPERTIES)
    return [stored_submission(nodes, iri) for iri in subjects]


def source_files(source: Source, report: Node) -> list[SourceFile]:
    """Return the files that a report names with cap:sourceFile, in the order of their arrival."""
    iris = [term.value for term in report.get(CAP.sourceFile, ())]
    nodes = documents(source, iris)
    return sorted(stored_file(nodes, iri) for iri in iris)


def is_used(source: Source, predicate: str) -> bool:
    """Return whether any current triple has this predicate."""
    return bool(values(source, "SELECT ?s { ?s $p ?o } LIMIT 1", p=ox.NamedNode(predicate)))
