"""Writes a parsed query as SPARQL, with every IRI in full and every operator in brackets."""

import re
from collections.abc import Iterable
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.names import COMPARISONS
from cdc_ld.model.vocabulary import XSD

# Virtuoso treats a number in quotes differently, so these are written bare.
_BARE = {
    XSD.integer: re.compile(r"[0-9]+"),
    XSD.decimal: re.compile(r"[0-9]*\.[0-9]+"),
    XSD.double: re.compile(r"[0-9]+(\.[0-9]+)?[eE][+-]?[0-9]+"),
    XSD.boolean: re.compile("true|false"),
}


def serialize(query: n.ParsedQuery) -> str:
    """Return the text of a query."""
    head = {
        "SELECT": _select_clause(query.select),
        "ASK": "ASK",
        "CONSTRUCT": f"CONSTRUCT {{ {_pattern(n.Triples(query.template))} }}",
        "DESCRIBE": f"DESCRIBE {_joined(' ', query.described) or '*'}",
    }[query.form]
    words = [
        f"BASE <{query.base}>" if query.base else "",
        head,
        *(f"FROM {graph}" for graph in query.default_graphs),
        *(f"FROM NAMED {graph}" for graph in query.named_graphs),
        _body(query.select),
    ]
    return " ".join(filter(None, words))


def expression_text(expression: n.Expression) -> str:
    """Return the text of an expression or a term."""
    return _text(expression)


def _select_clause(select: n.Select) -> str:
    items = _joined(" ", select.projection) or "*"
    return " ".join(filter(None, ["SELECT", select.modifier, items]))


def _body(select: n.Select) -> str:
    keys = [_text(key) if isinstance(key, n.Bind) else f"({_text(key)})" for key in select.keys]
    having = [f"({_text(test)})" for test in select.having]
    order = [f"{'DESC' if k.is_descending else 'ASC'}({_text(k.expression)})" for k in select.order]
    words = [
        f"WHERE {_pattern(select.where)}",
        *(["GROUP BY", *keys] if keys else ()),
        *(["HAVING", *having] if having else ()),
        *(["ORDER BY", *order] if order else ()),
        "" if select.limit is None else f"LIMIT {select.limit}",
        f"OFFSET {select.offset}" if select.offset else "",
        _pattern(select.values) if select.values else "",
    ]
    return " ".join(filter(None, words))


def _pattern(part: n.Pattern) -> str:
    match part:
        case n.Triples(triples):
            return " ".join([f"{_triple(triple)} ." for triple in triples])
        case n.Bind(variable, expression):
            return f"BIND({_text(expression)} AS {variable})"
        case n.Values(variables, rows):
            listed = " ".join([f"({_joined(' ', row)})" for row in rows])
            return f"VALUES ({_joined(' ', variables)}) {{ {listed} }}"
        case n.Group((n.Select() as select,), ()):
            return _pattern(select)
        case n.Group(parts, filters):
            tests = [f"FILTER({_text(test)})" for test in filters]
            return " ".join(["{", *[_pattern(each) for each in parts], *tests, "}"])
        case n.Optional(group) | n.Minus(group) | n.Lateral(group):
            return f"{type(part).__name__.upper()} {_pattern(group)}"
        case n.Union(groups):
            return " UNION ".join([_pattern(group) for group in groups])
        case n.Graph(name, group):
            return f"GRAPH {name} {_pattern(group)}"
        case n.Service(name, group, is_silent):
            return f"SERVICE {'SILENT ' * is_silent}{name} {_pattern(group)}"
    assert isinstance(part, n.Select)
    return f"{{ {_select_clause(part)} {_body(part)} }}"


def _triple(triple: n.Triple) -> str:
    return _joined(" ", (triple.subject, triple.predicate, triple.object))


def _joined(separator: str, items: Iterable[Any]) -> str:
    return separator.join([_text(item) for item in items])


def _text(node: Any) -> str:
    """Return the text of a term, a path, an expression, or an item of SELECT."""
    match node:
        case None:
            return "UNDEF"
        case ox.Literal():
            bare = _BARE.get(node.datatype.value)
            return node.value if bare and bare.fullmatch(node.value) else str(node)
        case n.Triple():
            return f"<<( {_triple(node)} )>>"
        case n.Path():
            return _path(node)
        case n.Bind(variable, expression):
            return str(variable) if node.is_plain else f"({_text(expression)} AS {variable})"
        case n.Arithmetic(first, steps):
            rest = "".join([f" {operator} {_text(operand)}" for operator, operand in steps])
            return f"({_text(first)}{rest})"
        case n.Exists(group):
            return f"EXISTS {_pattern(group)}"
        case n.Aggregate(name, argument, is_distinct, separator):
            inside = "*" if argument is None else _text(argument)
            option = "" if separator == " " else f"; SEPARATOR = {ox.Literal(separator)}"
            return f"{_function(name)}({'DISTINCT ' * is_distinct}{inside}{option})"
        case n.Call():
            return _call(node)
    return str(node)


def _call(call: n.Call) -> str:
    match call.name, call.arguments:
        case "!", (n.Exists() as test,):
            return f"NOT {_text(test)}"
        case "!" | "-" | "+", (operand,):
            return f"({call.name} {_text(operand)})"
        case "IN", (first, *listed):
            return f"({_text(first)} IN ({_joined(', ', listed)}))"
        case name, operands if name in ("||", "&&", *COMPARISONS):
            return f"({_joined(f' {name} ', operands)})"
    return f"{_function(call.name)}({_joined(', ', call.arguments)})"


def _function(name: str) -> str:
    return f"<{name}>" if ":" in name else name


def _path(path: n.Path) -> str:
    if path.operator == "!":  # its parts are IRIs and their inverses, which take no brackets
        parts = [f"^{p.parts[0]}" if isinstance(p, n.Path) else str(p) for p in path.parts]
        return f"!({'|'.join(parts)})"
    parts = [f"({_path(p)})" if isinstance(p, n.Path) else str(p) for p in path.parts]
    if path.operator in "/|":
        return path.operator.join(parts)
    return f"^{parts[0]}" if path.operator == "^" else parts[0] + path.operator
