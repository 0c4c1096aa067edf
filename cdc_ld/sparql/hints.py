"""Warns about mistakes that SPARQL accepts. A mistyped term matches nothing, so a sum is just 0."""

from collections.abc import Iterator
from itertools import chain, islice

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import after_grouping, in_scope, variables, walk
from cdc_ld.kinds.vocabulary import PUBLISHED, did_you_mean
from cdc_ld.model.fields import CAP_IRI, SCHEMA_IRI
from cdc_ld.model.problems import quoted
from cdc_ld.model.vocabulary import compact

_NAMESPACES = (SCHEMA_IRI, CAP_IRI)
_MAX_WARNINGS = 5


def warnings(query: n.ParsedQuery) -> tuple[str, ...]:
    """Return the first few warnings about a query."""
    nodes = list(walk((query.select, query.described)))
    return tuple(islice(chain(_unknown_terms(nodes), _unbound_variables(nodes)), _MAX_WARNINGS))


def _unknown_terms(nodes: list[object]) -> Iterator[str]:
    for iri in dict.fromkeys(node.value for node in nodes if isinstance(node, ox.NamedNode)):
        if iri.startswith(_NAMESPACES) and iri not in PUBLISHED and iri not in _NAMESPACES:
            yield (
                f"{quoted(compact(iri))} is not a term of this data, so it matches nothing."
                f"{did_you_mean(iri)}"
            )


def _unbound_variables(nodes: list[object]) -> Iterator[str]:
    given: set[ox.Variable] = set()
    for node in nodes:
        if isinstance(node, n.Graph):
            given |= variables(node.name)
        elif isinstance(node, n.Triples | n.Values) or (
            isinstance(node, n.Bind) and not node.is_plain
        ):
            given |= in_scope(node)
    for variable in dict.fromkeys(node for node in nodes if isinstance(node, ox.Variable)):
        if variable not in given:
            yield f"{quoted(str(variable))} is never given a value. Is it mistyped?"
    for select in (node for node in nodes if isinstance(node, n.Select) and node.having):
        named = {item.variable for item in select.projection} - after_grouping(select)
        for variable in sorted(named & variables(select.having, (n.Aggregate,)), key=str):
            yield f"{quoted(str(variable))} has no value yet in HAVING. Repeat its expression."
