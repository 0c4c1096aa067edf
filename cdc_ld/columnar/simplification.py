"""Recognises the forms of group that have a faster plan."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import in_scope, variables


def conjuncts(filters: tuple[n.Expression, ...]) -> Iterator[n.Expression]:
    """Yield the tests of filters, with each `&&` taken apart."""
    for test in filters:
        if isinstance(test, n.Call) and test.name == "&&":
            yield from conjuncts(test.arguments)
        else:
            yield test


def is_basic(group: n.Group) -> bool:
    """Return whether a group has only triple patterns and filters."""
    return all(isinstance(part, n.Triples) for part in group.parts)


def with_not_exists(group: n.Group, bound: Collection[ox.Variable]) -> n.Group:
    """Return a group with a final `OPTIONAL {...} FILTER(!BOUND(?x))` as NOT EXISTS.

    That need not find every match. The variables `bound` have values from outside the group.
    """
    last = group.parts[-1] if group.parts else None
    if not (isinstance(last, n.Optional) and is_basic(last.group)):
        return group
    rest = n.Group(group.parts[:-1])
    tests = list(conjuncts(group.filters))
    for variable in in_scope(last) - in_scope(rest) - set(bound):
        if (unbound := n.Call("!", (n.Call("BOUND", (variable,)),))) in tests:
            tests[tests.index(unbound)] = n.Call("!", (n.Exists(last.group),))
            return replace(rest, filters=tuple(tests))
    return group


def one_sided(
    tests: list[n.Expression], inner: set[ox.Variable]
) -> tuple[n.Expression, str, n.Expression] | None:
    """Return the only test as `inner expression, < or >, outer expression`, if it is like that."""
    match tests:
        case [n.Call("<" | "<=" | ">" | ">=" as symbol, (left, right))]:
            mirrored = symbol.translate(str.maketrans("<>", "><"))
            for ours, operator, theirs in ((left, symbol, right), (right, mirrored, left)):
                if variables(ours) <= inner and not variables(theirs) & inner:
                    return ours, operator, theirs
    return None
