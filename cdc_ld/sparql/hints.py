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
from cdc_ld.sparql.mismatches import mismatched_types
from cdc_ld.xpath.functions import is_valid_regex

_NAMESPACES = (SCHEMA_IRI, CAP_IRI)
_MAX_WARNINGS = 5


def warnings(query: n.ParsedQuery) -> tuple[str, ...]:
    """Return the first few warnings about a query."""
    every = walk((query.select, query.described))
    nodes = [node for node in every if not isinstance(node, tuple | str | int | None)]
    checks = (_unknown_terms, _unbound_variables, _out_of_reach, _invalid_regexes, mismatched_types)
    return tuple(islice(chain.from_iterable(check(nodes) for check in checks), _MAX_WARNINGS))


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


def _out_of_reach(nodes: list[object]) -> Iterator[str]:
    for graph in (node for node in nodes if isinstance(node, n.Graph)):
        for variable in variables(graph.name) & variables(graph.group) - in_scope(graph.group):
            yield f"{quoted(str(variable))} has no value yet inside its GRAPH. Use it after that."
    for select in (node for node in nodes if isinstance(node, n.Select) and node.having):
        named = {item.variable for item in select.projection} - after_grouping(select)
        for variable in sorted(named & variables(select.having, (n.Aggregate,)), key=str):
            yield f"{quoted(str(variable))} has no value yet in HAVING. Repeat its expression."


def _invalid_regexes(nodes: list[object]) -> Iterator[str]:
    for call in (node for node in nodes if isinstance(node, n.Call)):
        given = {"REGEX": call.arguments[1:], "REPLACE": call.arguments[1::2]}.get(call.name, ())
        texts = [argument.value for argument in given if isinstance(argument, ox.Literal)]
        if given and len(texts) == len(given) and not is_valid_regex(*texts):
            yield f"{quoted(texts[0])} is no valid regular expression, or has an unknown flag."
