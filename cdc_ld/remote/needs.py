"""Works out which triples a query can match, as simple patterns that any store answers rightly."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import walk
from cdc_ld.model.vocabulary import XSD

Graph = ox.NamedNode | ox.Variable | None
"""The name in the enclosing GRAPH pattern, or None for the default graph."""

_ANY_GRAPH = ox.Variable("g")
_MAX_LISTED = 20


@dataclass(frozen=True, slots=True)
class Need:
    """The triples of a graph that have these terms. None stands for any term."""

    graph: Graph
    subject: ox.NamedNode | None = None
    predicate: ox.NamedNode | None = None
    object: ox.NamedNode | None = None
    having: frozenset[tuple[ox.NamedNode, n.Constant]] = frozenset()
    """Properties and values that the subject must also have, in the same graph."""


def needs(query: n.ParsedQuery) -> list[Need]:
    """Return needs whose triples give a query the same answer as the whole dataset does."""
    found = dict.fromkeys(_needs(query.select, None))

    def is_covered(need: Need) -> bool:
        wider = (Need(need.graph), Need(need.graph, predicate=need.predicate))
        return any(other != need and other in found for other in wider)

    return [need for need in found if not is_covered(need)]


def _needs(node: Any, graph: Graph) -> Iterator[Need]:
    for each in walk(node, stop_at=(n.Group, n.Triples)):
        if isinstance(each, n.Group):
            yield from _needs(each.filters, graph)
            for part in each.parts:
                if isinstance(part, n.Graph):
                    for name in _possible_graphs(part, each):
                        yield from _needs(part.group, name)
                else:
                    yield from _needs(part, graph)
        elif isinstance(each, n.Triples):
            for triple in each.triples:
                if isinstance(triple.predicate, n.Path):
                    yield from _of_path(triple, graph)
                else:
                    s, p, o = map(_iri, (triple.subject, triple.predicate, triple.object))
                    yield Need(graph, s, p, o, _having(triple, each))


def _possible_graphs(pattern: n.Graph, group: n.Group) -> list[Graph]:
    """Return the graphs that a GRAPH pattern can match, given the VALUES in its group."""
    if isinstance(pattern.name, ox.NamedNode):
        return [pattern.name]
    for part in group.parts:
        if isinstance(part, n.Values) and pattern.name in part.variables:
            listed = [_iri(row[part.variables.index(pattern.name)]) for row in part.rows]
            if 0 < len(listed) <= _MAX_LISTED and all(listed):
                return list(listed)
    return [_ANY_GRAPH]


def _iri(term: object) -> ox.NamedNode | None:
    return term if isinstance(term, ox.NamedNode) else None


def _having(triple: n.Triple, block: n.Triples) -> frozenset[tuple[ox.NamedNode, n.Constant]]:
    """Return the constant values that a block of triples demands of one triple's subject."""
    return frozenset(
        (other.predicate, other.object)
        for other in block.triples
        if other.subject == triple.subject
        and isinstance(other.predicate, ox.NamedNode)
        and isinstance(other.object, ox.NamedNode | ox.Literal)
        and (_is_portable(other.object) if other == triple else _is_selective(other.object))
    )


def _is_selective(term: n.Constant) -> bool:
    return isinstance(term, ox.NamedNode) or _is_portable(term)


def _is_portable(term: n.Constant) -> bool:
    """Return whether a term is a literal that every store finds wherever Oxigraph does."""
    return (
        isinstance(term, ox.Literal)
        and term.datatype.value in (XSD.string, XSD.integer, XSD.date)
        and term.value.isascii()
        and (term.datatype.value == XSD.string or term.value.replace("-", "").isdecimal())
    )


def _of_path(triple: n.Triple, graph: Graph) -> Iterator[Need]:
    steps = list(walk(triple.predicate))
    operators = {step.operator for step in steps if isinstance(step, n.Path)}
    ends = [end for end in (triple.subject, triple.object) if isinstance(end, ox.NamedNode)]
    # A path of no steps matches every node of the graph, whichever triple has it.
    can_be_empty = bool(operators & {"*", "?"})
    if "!" in operators or (can_be_empty and not ends):
        yield Need(graph)
    yield from (Need(graph, predicate=step) for step in steps if isinstance(step, ox.NamedNode))
    for end in ends if can_be_empty else ():
        yield from (Need(graph, subject=end), Need(graph, object=end))
