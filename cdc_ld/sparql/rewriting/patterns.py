"""Rewrites a query's patterns so that Oxigraph gives the rows that SPARQL 1.1 defines.

Each rule's comment says what Oxigraph does without it.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.paths import without_paths
from cdc_ld.algebra.traversal import (
    aggregates,
    has_slice,
    in_scope,
    is_hidden,
    new_variable,
    transform,
    variables,
    walk,
)

T = TypeVar("T")

_NO_COLUMN = new_variable()
_NOTHING = ox.NamedNode("urn:cdc-ld:nothing")
_BARRIER = n.Minus(n.Group((n.Triples((n.Triple(_NOTHING, _NOTHING, _NOTHING),)),)))
"""A MINUS that removes nothing, although Oxigraph's optimizer cannot tell."""


def with_right_patterns(
    query: n.ParsedQuery, named_graphs: Callable[[], Sequence[ox.NamedNode]]
) -> n.ParsedQuery:
    """Return a query that has the same meaning, and whose patterns Oxigraph gets right."""

    def rewrite(node: Any) -> Any:
        match node:
            case n.Group(parts) if any(map(_needs_whole_input, parts)):
                # It feeds the rows of a later join into OPTIONAL, one at a time, so that a LIMIT
                # there applies to each row apart. It never does so across a MINUS.
                pairs = ((_BARRIER, p) if _needs_whole_input(p) else (p,) for p in parts)
                return replace(node, parts=tuple(part for pair in pairs for part in pair))
            case n.Triples() if any(map(_is_alternative, walk(node))):
                # `p|q` and `!p` drop the rows that repeat, so that sums are too low.
                triples = _without_blank_nodes(node).triples
                return n.Group(tuple(part for each in triples for part in without_paths(each)))
            case n.Graph(ox.Variable() as name, group) if _needs_one_graph(name, group):
                # It takes the graph for a variable of the group. So a subquery reads all graphs at
                # once, and MINUS and FILTER see a variable that they should not.
                return _in_each(named_graphs(), name, _without_blank_nodes(group))
            case n.Exists():
                return _without_blank_nodes(node)  # it refuses one in a custom aggregate
            case n.Select() if n.Aggregate("COUNT", None, is_distinct=True) in aggregates(node):
                # It also tells rows apart by their blank nodes and the steps of their paths.
                shown = [n.Bind(v, v) for v in in_scope(node.where) if not is_hidden(v)]
                return replace(node, where=n.Group((rewrite(n.Select(tuple(shown), node.where)),)))
            case n.Select(()) if any(map(is_hidden, in_scope(node.where))):
                return replace(node, projection=(n.Bind(_NO_COLUMN, _NO_COLUMN),))  # and not `*`
            case n.ParsedQuery("DESCRIBE", select) if select.where.parts:
                # It describes an IRI only if the pattern has a solution.
                where = n.Group((n.Optional(n.Group((select,))),))
                return replace(node, select=n.Select(select.projection, where))
        return node

    return transform(query, rewrite)


def _needs_whole_input(part: n.Pattern) -> bool:
    return isinstance(part, n.Optional) and (has_slice(part) or n.Minus in map(type, walk(part)))


def _is_alternative(node: Any) -> bool:
    return isinstance(node, n.Path) and node.operator in "|!"


def _needs_one_graph(name: ox.Variable, group: n.Group) -> bool:
    types = set(map(type, walk(group)))
    return bool(types & {n.Select, n.Minus}) or n.Triples not in types or name in variables(group)


def _without_blank_nodes(pattern: T) -> T:
    """Return a pattern with variables for its blank nodes, which may not be in two groups."""
    names: dict[ox.BlankNode, ox.Variable] = defaultdict(new_variable)
    return transform(pattern, lambda node: names[node] if isinstance(node, ox.BlankNode) else node)


def _in_each(graphs: Sequence[ox.NamedNode], name: ox.Variable, group: n.Group) -> n.Group:
    """Return the union of a group in each graph. It is balanced, because there may be thousands."""
    if len(graphs) > 1:
        halves = (graphs[: len(graphs) // 2], graphs[len(graphs) // 2 :])
        return n.Group((n.Union(tuple(_in_each(half, name, group) for half in halves)),))
    named = n.Values((name,), tuple((graph,) for graph in graphs))
    return n.Group((*(n.Graph(graph, group) for graph in graphs), named))
