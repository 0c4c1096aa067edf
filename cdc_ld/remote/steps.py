"""The writes that a mirror sends, each with the counts that confirm that it took effect."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from pyoxigraph import NamedNode

T = TypeVar("T")

TERMS_PER_QUERY = 500
"""The most terms in one VALUES block. Virtuoso cannot compile many more."""


@dataclass(frozen=True, slots=True)
class Check:
    """A graph pattern, and the number of solutions that it must have in the store."""

    pattern: str
    expected: int


@dataclass(frozen=True, slots=True)
class Update:
    """A SPARQL update to send to the store."""

    text: str
    checks: Sequence[Check] = ()


@dataclass(frozen=True, slots=True)
class Addition:
    """Lines of N-Triples to add to the store, by graph."""

    graphs: Mapping[str, Sequence[str]]
    checks: Sequence[Check] = ()


def batches(items: Sequence[T], size: int) -> Iterator[Sequence[T]]:
    """Yield the items in slices of this size."""
    return (items[start : start + size] for start in range(0, len(items), size))


def values(variable: str, iris: Iterable[str]) -> str:
    """Return a VALUES block that gives a variable each of these IRIs."""
    return f"VALUES ?{variable} {{ {' '.join(str(NamedNode(iri)) for iri in iris)} }}"


def in_graphs(graphs: Iterable[str]) -> str:
    """Return the pattern for every triple of these graphs."""
    return f"{values('g', graphs)} GRAPH ?g {{ ?s ?p ?o }}"


def about(graph: str, subjects: Iterable[str]) -> str:
    """Return the pattern for every triple of these subjects in a graph."""
    return f"{values('s', subjects)} GRAPH {NamedNode(graph)} {{ ?s ?p ?o }}"


def clearing(graph: str) -> Update:
    """Return the update that empties a graph, whether or not it exists."""
    return Update(f"CLEAR SILENT GRAPH {NamedNode(graph)}", [Check(in_graphs([graph]), 0)])


def dropping(graphs: Sequence[str]) -> Update:
    """Return the update that removes graphs, whether or not they exist."""
    text = " ;\n".join(f"DROP SILENT GRAPH {NamedNode(graph)}" for graph in graphs)
    return Update(text, [Check(in_graphs(graphs), 0)])
