"""Walks and transforms a parsed query, and works out which variables are in scope."""

import secrets
from collections.abc import Callable, Iterator, Reversible
from itertools import count
from typing import Any, TypeVar

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n

T = TypeVar("T")

_HIDDEN, _numbers = f"hidden{secrets.token_hex(8)}_", count()


def _fields(node: Any) -> Reversible[str]:
    return getattr(node, "__dataclass_fields__", ())


def walk(node: Any, stop_at: tuple[type, ...] = ()) -> Iterator[Any]:
    """Yield a node and everything in it, in order, but nothing inside a node of type `stop_at`."""
    pending: list[Any] = [node]
    while pending:
        yield (current := pending.pop())
        if (node_type := type(current)) is tuple:
            pending += current[::-1]
        elif (names := _fields(current)) and node_type not in stop_at:
            pending += [getattr(current, name) for name in reversed(names)]


def map_children(node: Any, change: Callable[[Any], Any]) -> Any:
    """Return a node or a tuple, with `change` applied to each of its direct children."""
    if (node_type := type(node)) is tuple:
        return tuple([change(child) for child in node])
    names = _fields(node)
    return node_type(*[change(getattr(node, name)) for name in names]) if names else node


def transform(node: T, change: Callable[[Any], Any]) -> T:
    """Return a node with `change` applied to each node and term in it, innermost first."""

    def changed(inner: Any) -> Any:
        if isinstance(inner, str | int | None):
            return inner
        rebuilt = map_children(inner, changed)
        return rebuilt if type(inner) is tuple else change(rebuilt)

    result: T = changed(node)
    return result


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
