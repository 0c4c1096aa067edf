"""Rewrites a query so that it reads only one site's graphs in a store that may hold others.

A dataset cannot do that, because it would have to name every archive, and there may be thousands.
So the query is sent with no dataset. Each pattern names its graph, and a filter limits `GRAPH ?g`.
"""

import re
from dataclasses import replace
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import map_children, variables, walk
from cdc_ld.model.iris import SiteIris
from cdc_ld.remote.state import data_graph

# Virtuoso loses rows or filters when one of these meets GRAPH, and says nothing.
_UNSAFE_WITH_GRAPH = (n.Optional, n.Minus, n.Exists, n.Lateral, n.Path)


def is_named_graph(site_iris: SiteIris, iri: str) -> bool:
    """Return whether an IRI has the form of one of the site's named graphs."""
    return bool(re.fullmatch(_names(site_iris), iri))


def no_graph(site_iris: SiteIris) -> str:
    """Return the name of a graph that is always empty."""
    return f"{site_iris.base}/#nothing"


def only_named_graphs(site_iris: SiteIris, variable: ox.Variable) -> n.Call:
    """Return the test that a variable names one of the site's named graphs."""
    return n.Call("REGEX", (n.Call("STR", (variable,)), ox.Literal(f"^{_names(site_iris)}$")))


def is_plain(graph: n.Graph) -> bool:
    """Return whether a GRAPH pattern has only triples, and filters that do not read its name."""
    parts, filters = graph.group.parts, graph.group.filters
    has_triples = bool(parts) and all(isinstance(part, n.Triples) for part in parts)
    has_more = any(isinstance(node, _UNSAFE_WITH_GRAPH) for node in walk(graph))
    return has_triples and not has_more and graph.name not in variables(filters)


def can_be_scoped(query: n.ParsedQuery) -> bool:
    """Return whether any store can be trusted with the query that `scoped` writes."""
    nodes = list(walk(query))
    return (
        query.form != "DESCRIBE"  # it reads the default graph without a pattern
        and not any(isinstance(node, _UNSAFE_WITH_GRAPH) for node in nodes)
        and all(is_plain(node) for node in nodes if isinstance(node, n.Graph))
    )


def scoped(query: n.ParsedQuery, site_iris: SiteIris) -> n.ParsedQuery:
    """Return a query whose default graph is the site's data, and that sees only its named graphs."""
    data = ox.NamedNode(data_graph(site_iris))

    def rewritten(node: Any, is_in_graph: bool) -> Any:
        match node:
            case n.Triples():
                return node if is_in_graph else n.Graph(data, n.Group((node,)))
            case n.Graph(ox.Variable() as name, group):
                pattern = n.Graph(name, rewritten(group, True))
                return n.Group((pattern,), (only_named_graphs(site_iris, name),))
            case n.Graph(name, group):
                is_own = is_named_graph(site_iris, name.value)
                name = name if is_own else ox.NamedNode(no_graph(site_iris))
                return n.Graph(name, rewritten(group, True))
        return map_children(node, lambda child: rewritten(child, is_in_graph))

    return replace(query, select=rewritten(query.select, False))


def _names(site_iris: SiteIris) -> str:
    """Return a regular expression for the named graphs, in a syntax that every store reads."""

    def escaped(text: str) -> str:
        return re.sub(r"[.\[\]]", r"\\\g<0>", text)

    before, _, after = site_iris.archive(0).rpartition("0")
    return f"({escaped(before)}[0-9]+{escaped(after)}|{escaped(site_iris.curation_graph)})"
