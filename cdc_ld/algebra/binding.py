"""Gives variables their values before a query runs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import after_grouping, map_children, new_variable, variables

Bindings = Mapping[ox.Variable, n.Constant]


def with_bindings(query: n.ParsedQuery, bindings: Bindings) -> n.ParsedQuery:
    """Return a query in which these variables have these values everywhere, even in subqueries.

    Raises ValueError if the query assigns one of them itself.
    """

    def given(mentioned: set[ox.Variable], group: n.Group) -> n.Group:
        """Return a group that also binds the variables, which SELECT and MINUS need."""
        listed = tuple(variable for variable in bindings if variable in mentioned)
        values = n.Values(listed, (tuple(bindings[variable] for variable in listed),))
        return replace(group, parts=(values, *group.parts)) if listed else group

    def bound(node: Any) -> Any:
        match node:
            case ox.Variable():
                return bindings.get(node, node)
            case n.Call("BOUND", (variable,)) if variable in bindings:
                return n.TRUE
            case n.Values():
                return node  # it is joined with the values that its group is given
            case n.Bind(variable, expression):
                if variable in bindings and not node.is_plain:
                    raise ValueError(f"{variable} is given a value, and the query assigns it too")
                return node if node.is_plain else n.Bind(variable, bound(expression))
            case n.Triple(_, link, _) | n.Graph(link, _) if isinstance(bound(link), ox.Literal):
                raise ValueError(f"{link} stands for an IRI, and is given a literal")
            case n.Group(parts) if not (len(parts) == 1 and isinstance(parts[0], n.Select)):
                own = variables(parts, stop_at=(n.Group, n.Select, n.Bind))
                return given(own, map_children(node, bound))
            case n.Select(projection, _, _, keys):
                select = map_children(node, bound)
                named = variables((projection, keys, node.values), stop_at=(n.Exists,))
                select = replace(select, where=given(named, select.where))
                lost = bindings.keys() - after_grouping(select)
                shown = (
                    n.Bind(i.variable, bindings[i.variable]) if i.variable in lost else i
                    for i in select.projection
                )
                return replace(select, projection=tuple(shown))
        return map_children(node, bound)

    described = tuple(
        new_variable() if isinstance(t, ox.Literal) else t for t in bound(query.described)
    )
    return replace(bound(query), described=described) if bindings else query
