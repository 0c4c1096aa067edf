"""Walks and transforms a parsed query, and works out which variables are in scope."""

import secrets
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from itertools import count
from typing import Any, TypeVar

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n

T = TypeVar("T")

_HIDDEN, _numbers = f"hidden{secrets.token_hex(8)}_", count()


def _children(node: Any) -> tuple[Any, ...]:
    if type(node) is tuple:
        return node
    return tuple([getattr(node, name) for name in getattr(node, "__dataclass_fields__", ())])


def walk(node: Any, stop_at: tuple[type, ...] = ()) -> Iterator[Any]:
    """Yield a node and everything in it, in order, but nothing inside a node of type `stop_at`."""
    pending = [node]
    while pending:
        yield (current := pending.pop())
        if not isinstance(current, stop_at):
            pending += reversed(_children(current))


def map_children(node: T, change: Callable[[Any], Any]) -> T:
    """Return a node or a tuple, with `change` applied to each of its direct children."""
    if type(node) is not tuple and not is_dataclass(node):
        return node
    changed = [change(child) for child in _children(node)]
    rebuilt: Any = tuple(changed) if type(node) is tuple else type(node)(*changed)
    return rebuilt  # type: ignore[no-any-return]


def transform(node: T, change: Callable[[Any], Any]) -> T:
    """Return a node with `change` applied to everything in it, innermost first, and then to it."""
    changed: T = change(map_children(node, lambda child: transform(child, change)))
    return changed


def variables(node: Any, stop_at: tuple[type, ...] = ()) -> set[ox.Variable]:
    """Return the variables that a node mentions."""
    return {each for each in walk(node, stop_at) if isinstance(each, ox.Variable)}


def new_variable() -> ox.Variable:
    """Return a variable that no query has."""
    return ox.Variable(f"{_HIDDEN}{next(_numbers)}")


def is_hidden(variable: ox.Variable) -> bool:
    """Return whether a variable came from `new_variable`."""
    return variable.value.startswith(_HIDDEN)


def in_scope(pattern: n.Pattern) -> set[ox.Variable]:
    """Return the variables that a pattern can bind, as in section 18.2.1 of SPARQL 1.1."""
    found: set[ox.Variable] = set()
    pending = [pattern]
    while pending:
        match pending.pop():
            case n.Triples(triples):
                found |= variables(triples)
            case n.Bind(variable):
                found.add(variable)
            case n.Values(listed):
                found.update(listed)
            case n.Select(projection):
                found.update(item.variable for item in projection)
            case n.Group(parts) | n.Union(parts):
                pending += parts
            case n.Optional(group) | n.Lateral(group):
                pending.append(group)
            case n.Graph(name, group) | n.Service(name, group):
                found |= variables(name)
                pending.append(group)
    return found


def aggregates(select: n.Select) -> list[n.Aggregate]:
    """Return the distinct aggregates of a query, without those of its subqueries."""
    places = (select.projection, select.having, select.order)
    found = walk(places, stop_at=(n.Aggregate, n.Exists))
    return list(dict.fromkeys(each for each in found if isinstance(each, n.Aggregate)))


def is_grouped(select: n.Select) -> bool:
    """Return whether a query has GROUP BY or an aggregate."""
    return bool(select.keys or aggregates(select))


def has_slice(node: Any) -> bool:
    """Return whether a node is, or has in it, a query with LIMIT or OFFSET."""
    return any(isinstance(each, n.Select) and each.is_sliced for each in walk(node))


def after_grouping(select: n.Select) -> set[ox.Variable]:
    """Return the variables that a query's SELECT clause can read."""
    closing = set(select.values.variables if select.values else ())
    if is_grouped(select):
        return closing | {key.variable for key in select.keys if isinstance(key, n.Bind)}
    return closing | in_scope(select.where)


def select_all(select: n.Select) -> tuple[n.Bind, ...]:
    """Return the projection that `*` stands for."""
    ordered = sorted(after_grouping(select), key=lambda variable: variable.value)
    return tuple(n.Bind(variable, variable) for variable in ordered)
