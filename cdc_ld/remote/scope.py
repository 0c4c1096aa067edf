"""Rewrites a query so that it reads only one site's graphs in a store that may hold others.

A dataset cannot do that, because it would have to name every archive, and there may be thousands.
So the query is sent with no dataset. Each pattern names its graph, and a filter limits `GRAPH ?g`.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import map_children, variables, walk
from cdc_ld.model.iris import SiteIris
from cdc_ld.remote.state import data_graph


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
    """Return whether a GRAPH pattern has only triples, and filters on those triples' variables."""
    parts = graph.group.parts
    has_triples = bool(parts) and all(isinstance(part, n.Triples) for part in parts)
    has_more = any(isinstance(node, n.Path | n.Exists) for node in walk(graph))
    return has_triples and not has_more and variables(graph.group.filters) <= variables(parts)


def is_join(query: n.ParsedQuery, site_iris: SiteIris) -> bool:
    """Return whether a query only joins and filters triples and plain GRAPH patterns.

    With anything more beside GRAPH, such as OPTIONAL, VALUES or a subquery, Virtuoso can lose rows
    or filters and say nothing.
    """
    return _is_simple(query, query.select.where.parts, site_iris)


def is_union_of_joins(query: n.ParsedQuery, site_iris: SiteIris) -> bool:
    """Return whether a query has the form of the one for the data as it was known on a day.

    That is some constants, one UNION of joins, and a join on variables that every branch binds.
    """
    parts = query.select.where.parts
    constants = tuple(takewhile(_is_constant, parts))
    union, *rest = parts[len(constants) :] or (None,)
    if not isinstance(union, n.Union) or not all(group.parts for group in union.groups):
        return False
    always = set.intersection(*map(variables, union.groups))
    joined = (*rest, *(part for group in union.groups for part in group.parts))
    return (
        not any(isinstance(node, n.Group) and node.filters for node in walk(union))
        and variables(tuple(rest)) & variables(union) <= always
        and not variables(constants) & variables(joined)
        and _is_simple(query, joined, site_iris)
    )


def _is_simple(query: n.ParsedQuery, parts: Sequence[n.Pattern], site_iris: SiteIris) -> bool:
    where = query.select.where
    return (
        query.form != "DESCRIBE"  # it reads the default graph without a pattern
        and not query.select.values
        and not any(isinstance(node, n.Path | n.Exists) for node in walk(query))
        and variables(where.filters) <= variables(where.parts)
        and all(isinstance(part, n.Triples) or _is_own_plain(part, site_iris) for part in parts)
    )


def _is_constant(part: n.Pattern) -> bool:
    return isinstance(part, n.Bind) and isinstance(part.expression, ox.Literal)


def _is_own_plain(part: n.Pattern, site_iris: SiteIris) -> bool:
    return (
        isinstance(part, n.Graph)
        and is_plain(part)
        and (isinstance(part.name, ox.Variable) or is_named_graph(site_iris, part.name.value))
    )


def scoped(query: n.ParsedQuery, site_iris: SiteIris) -> n.ParsedQuery:
    """Return a query whose default graph is the site's data, and that sees no other's graphs."""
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
