"""Compiles the property paths `p*`, `p+` and `p?`."""

from collections.abc import Callable, Sequence
from itertools import product

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import new_variable
from cdc_ld.columnar.relation import Relation, aliased, common_form, select_list, union
from cdc_ld.columnar.sql import Unsupported
from cdc_ld.columnar.values import Value


def join_closure(
    relation: Relation,
    triple: n.Triple,
    others: Sequence[n.Triple],
    compile_group: Callable[[n.Group], Relation],
) -> None:
    """Join a path to a relation, which already has the patterns `others`."""
    path = triple.predicate
    assert isinstance(path, n.Path)
    start, end = new_variable(), new_variable()
    steps = compile_group(n.Group((n.Triples((n.Triple(start, path.parts[0], end),)),)))
    first, last = common_form([steps.values[start], steps.values[end]])
    pairs = steps.subquery({start: first, end: last}, "DISTINCT")
    if path.operator != "?":
        pairs = _transitive(pairs, start, end)
    if path.operator != "+":  # each term also leads to itself, but only those at one end matter
        source, term = _terms_at_one_end(relation, triple, others, compile_group)
        pairs = union([pairs, source.subquery({start: term, end: term})]).subquery(None, "DISTINCT")
    relation.add_source(pairs.sources)
    relation.require(triple.subject, pairs.values[start])
    relation.require(triple.object, pairs.values[end])


def _terms_at_one_end(
    relation: Relation,
    triple: n.Triple,
    others: Sequence[n.Triple],
    compile_group: Callable[[n.Group], Relation],
) -> tuple[Relation, Value]:
    """Return a relation and its value, which has every term that one end of a path can be."""
    ends = (triple.subject, triple.object)
    for end in ends:
        if isinstance(end, n.Constant):
            return Relation(relation.context), relation.context.catalog.terms.constant(end)
    for end, other in product(ends, others):
        if end in (other.subject, other.object):
            source = compile_group(n.Group((n.Triples((other,)),)))
            return source, source.values[end]
    raise Unsupported("no other pattern has either end of a path with * or ?")


def _transitive(steps: Relation, start: ox.Variable, end: ox.Variable) -> Relation:
    """Return the pairs that one or more steps lead between."""
    context, name = steps.context, steps.context.alias()
    reached = aliased(context, name, steps.values)
    further = Relation(context, sources=reached.sources)
    further.add_source(steps.sources)
    further.conditions.append(further.compatible(reached.values[end], steps.values[start]))
    longer = f"SELECT {select_list([reached.values[start], steps.values[end]])} {further.sql}"
    closure = f"WITH RECURSIVE {name} AS (SELECT * {steps.sql} UNION {longer}) FROM {name}"
    return aliased(context, f"({closure})", steps.values)
