"""Rewrites a query's expressions so that Oxigraph gives the values that XPath defines.

Each rule's comment says what Oxigraph does without it.
"""

from dataclasses import replace
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.names import QUERY_PREFIXES, ROUNDINGS, STATISTICS
from cdc_ld.algebra.traversal import is_grouped, new_variable, transform, walk
from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.vocabulary import CAP, XSD
from cdc_ld.sparql.rewriting.extensions import ERROR, ORDERINGS, own, own_aggregate
from cdc_ld.xpath.functions import NUMBER_TYPES
from cdc_ld.xpath.times import Moment
from cdc_ld.xpath.values import value_of

_TIMES = {
    CAP.figureTime,
    *(kind.time for kind in KINDS.values()),
    *(f.iri for kind in KINDS.values() for f in kind.fields.values() if f.type == "instant"),
}
"""The properties whose values are times as a source wrote them."""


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
            case n.Select():
                return self._sorted(node)
        return node

    def _is_plain(self, expression: n.Expression) -> bool:
        """Return whether an expression is a stored value, which Oxigraph can add up and order."""
        return isinstance(expression, ox.Variable) and expression not in self._computed

    def _sorted(self, select: n.Select) -> n.Select:
        """Return a query that sorts by keys which are worked out once for each row.

        Oxigraph misorders times with no zone and numbers beyond 64 bits, and works out a key again
        for each comparison.
        """
        if all(self._is_plain(key.expression) and not self._has_times for key in select.order):
            return _with_unchecked_names(select)
        keys = [
            n.Bind(new_variable(), n.Call(own("sort-key"), (k.expression,))) for k in select.order
        ]
        inner = replace(
            select,
            projection=(*select.projection, *keys),
            modifier="",
            order=(),
            limit=None,
            offset=0,
        )
        return n.Select(
            tuple(n.Bind(item.variable, item.variable) for item in select.projection),
            n.Group((_with_unchecked_names(inner),)),
            select.modifier,
            order=tuple(
                replace(k, expression=b.variable) for k, b in zip(select.order, keys, strict=True)
            ),
            limit=select.limit,
            offset=select.offset,
        )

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
                same = n.Call(own("same-moment"), (first, *filter(_may_be_moment, others)))
                found = n.Call("COALESCE", (same, n.Call(name.lstrip("!"), arguments)))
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

    def _aggregate(self, aggregate: n.Aggregate) -> n.Expression:
        argument = aggregate.argument
        if argument is None:
            return aggregate
        is_variable = isinstance(argument, ox.Variable)
        ours = own_aggregate(aggregate.name, aggregate.is_distinct)
        match aggregate.name:
            case "COUNT" if not is_variable:  # no value if the expression fails in any row
                return n.Aggregate(ours, n.Call("COALESCE", (argument, ERROR)))
            case "SUM" | "AVG" if not self._is_plain(argument):
                # No value for durations, or beyond 64 bits. Stored figures are neither.
                return n.Aggregate(ours, argument)
            case "MIN" | "MAX" if self._has_times or not self._is_plain(argument):
                # It misorders times with no zone, and numbers beyond 64 bits.
                return n.Call("COALESCE", (n.Aggregate(ours, argument), aggregate))
            case name if name in STATISTICS:
                return n.Aggregate(ours, argument)
            case "GROUP_CONCAT":  # no value for numbers and IRIs
                return replace(aggregate, argument=n.Call("STR", (argument,)))
        return aggregate


def _may_have_zone(node: Any) -> bool:
    """Return whether a node gives a time or a date that may have a zone, or may lack one."""
    if isinstance(node, ox.NamedNode):
        return node.value in _TIMES
    if isinstance(node, n.Call):
        return node.name in (XSD.dateTime, XSD.date, XSD.time, "STRDT")
    value = value_of(node) if isinstance(node, ox.Literal) else None
    return isinstance(value, Moment) and (value.datatype != XSD.date or value.zone != "")


def _is_small(expression: n.Expression) -> bool:
    """Return whether an expression may be written twice. Otherwise nesting would multiply it."""
    return sum(isinstance(node, n.Call | n.Exists) for node in walk(expression)) < 20


def _may_be_moment(expression: n.Expression) -> bool:
    return not isinstance(expression, n.Constant) or isinstance(value_of(expression), Moment)


def _position(bound: n.Expression) -> n.Expression:
    is_integer = isinstance(bound, ox.Literal) and bound.datatype.value == XSD.integer
    return bound if is_integer else n.Call(own("position"), (bound,))


def _with_unchecked_names(select: n.Select) -> n.Select:
    """Return a grouped query with its expressions inside COALESCE, which Oxigraph does not check.

    It refuses `(SUM(?n) AS ?sum) (?sum / 7 AS ?mean)` and `GROUP BY (?a AS ?b)`.
    """

    def unchecked(item: Any) -> Any:
        is_named = isinstance(item, n.Bind) and not item.is_plain
        return n.Bind(item.variable, n.Call("COALESCE", (item.expression,))) if is_named else item

    if not is_grouped(select):
        return select
    projection, keys = (tuple(map(unchecked, items)) for items in (select.projection, select.keys))
    return replace(select, projection=projection, keys=keys)
