"""Rewrites a query's expressions so that Oxigraph gives the values that XPath defines.

Each rule's comment says what Oxigraph does without it.
"""

from dataclasses import replace
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.names import QUERY_PREFIXES, STATISTICS
from cdc_ld.algebra.traversal import is_grouped, transform, walk
from cdc_ld.model.vocabulary import XSD
from cdc_ld.sparql.rewriting.extensions import ERROR, ORDERINGS, ROUNDINGS, own, own_aggregate
from cdc_ld.xpath.functions import NUMBER_TYPES
from cdc_ld.xpath.times import Moment
from cdc_ld.xpath.values import value_of


def with_right_expressions(query: n.ParsedQuery) -> n.ParsedQuery:
    """Return a query that has the same meaning, and whose expressions Oxigraph gets right."""
    return transform(query, _Rewriter(query).rewrite)


class _Rewriter:
    """Applies the rules, which depend a little on the query as a whole."""

    def __init__(self, query: n.ParsedQuery) -> None:
        nodes = list(walk(query))
        self._computed = {b.variable for b in nodes if isinstance(b, n.Bind) and not b.is_plain}
        self._computed.update(v for b in nodes if isinstance(b, n.Values) for v in b.variables)
        self._has_times = any(map(_may_have_zone, nodes))

    def rewrite(self, node: Any) -> Any:
        """Return a node, whose children are already rewritten, with its own rule applied."""
        match node:
            case n.Arithmetic(first, steps):
                # No value for `0 / 252.9`, `0.5 * (1/3)`, a large product or a date plus a
                # duration. Some quotients lose digits.
                operands = [part for symbol, x in steps for part in (ox.Literal(symbol), x)]
                return n.Call(own("arithmetic"), (first, *operands))
            case n.Call():
                return self._call(node)
            case n.Aggregate():
                return self._aggregate(node)
            case n.Select() if is_grouped(node):
                # It refuses `(SUM(?n) AS ?sum) (?sum / 7 AS ?mean)` and `GROUP BY (?a AS ?b)`.
                keys = tuple(_unchecked(k) if isinstance(k, n.Bind) else k for k in node.keys)
                return replace(node, projection=tuple(map(_unchecked, node.projection)), keys=keys)
        return node

    def _call(self, call: n.Call) -> n.Expression:
        name, arguments = call.name, call.arguments
        ours = n.Call(own(name), arguments)
        match name, arguments:
            case _ if name in ORDERINGS:
                # No value for booleans and NaN, and true for `<a> <= <a>`. The usual test of a
                # variable against a literal is tried natively first, because that is faster.
                is_usual = {type(each) for each in arguments} == {ox.Variable, ox.Literal}
                return n.Call("COALESCE", (call, ours)) if is_usual else ours
            case _ if name in ("+", "-", *ROUNDINGS, *NUMBER_TYPES):
                # No value beyond 64 bits, no xsd:int, and inexact casts of decimals and doubles.
                return ours
            case "IN", (_,):
                return n.FALSE  # no value if the operand has none
            case "=" | "!=" | "IN", (first, *others) if self._has_times and _is_small(call):
                # A time with no zone equals no time that has one.
                tests = tuple(_equals(first, other) for other in others)
                found = tests[0] if len(tests) == 1 else n.Call("||", tests)
                return n.Call("!", (found,)) if name == "!=" else found
            case "SUBSTR", (text, *bounds):
                # No value at a position that is a decimal, such as half of a length.
                return n.Call(name, (text, *map(_position, bounds)))
            case "REPLACE", (text, pattern, given, *flags) if _is_small(pattern):
                # `$1x` is read as a group named "1x", and `\$` is not an escape.
                replacement = n.Call(own("replacement"), (given, pattern, *flags))
                return n.Call(name, (text, pattern, replacement, *flags))
            case _, (operand,) if name.startswith(QUERY_PREFIXES["xsd"]) and name != XSD.string:
                return n.Call(name, (n.Call(own("trim"), (operand,)),))  # no value if padded
        return call

    def _aggregate(self, aggregate: n.Aggregate) -> n.Aggregate:
        argument = aggregate.argument
        if argument is None:
            return aggregate
        is_variable = isinstance(argument, ox.Variable)
        ours = own_aggregate(aggregate.name, aggregate.is_distinct)
        match aggregate.name:
            case "COUNT" if not is_variable:  # no value if the expression fails in any row
                return n.Aggregate(ours, n.Call("COALESCE", (argument, ERROR)))
            case "SUM" | "AVG" if not is_variable or argument in self._computed:
                # No value for durations, or beyond 64 bits. Stored figures are neither.
                return n.Aggregate(ours, argument)
            case name if name in STATISTICS:
                return n.Aggregate(ours, argument)
            case "GROUP_CONCAT":  # no value for numbers and IRIs
                return replace(aggregate, argument=n.Call("STR", (argument,)))
        return aggregate


def _may_have_zone(node: Any) -> bool:
    """Return whether a node gives a dateTime, a time, or a date that may have a zone."""
    if isinstance(node, n.Call):
        return node.name in (XSD.dateTime, XSD.date, XSD.time, "STRDT")
    value = value_of(node) if isinstance(node, ox.Literal) else None
    return isinstance(value, Moment) and (value.datatype != XSD.date or value.zone != "")


def _is_small(expression: n.Expression) -> bool:
    """Return whether an expression may be written twice. Otherwise nesting would multiply it."""
    return sum(isinstance(node, n.Call | n.Exists) for node in walk(expression)) < 20


def _equals(left: n.Expression, right: n.Expression) -> n.Call:
    operands = (left, right)
    return n.Call("COALESCE", (n.Call(own("same-moment"), operands), n.Call("=", operands)))


def _position(bound: n.Expression) -> n.Expression:
    is_integer = isinstance(bound, ox.Literal) and bound.datatype.value == XSD.integer
    return bound if is_integer else n.Call(own("position"), (bound,))


def _unchecked(item: n.Bind) -> n.Bind:
    """Return an item inside COALESCE, whose variables Oxigraph does not check."""
    return item if item.is_plain else n.Bind(item.variable, n.Call("COALESCE", (item.expression,)))
