"""Python values as RDF terms, and back.

Triples on their way in are lines of N-Triples, which the SHACL engine and the store both read at
full speed. Each value is written as Oxigraph would write it, so equal triples are equal lines.
"""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, BinaryIO

import pyoxigraph as ox

from cdc_ld.model.dates import instant_text
from cdc_ld.model.numbers import decimal_text
from cdc_ld.model.reports import Value
from cdc_ld.model.vocabulary import PREFIXES, RDF, XSD, expand

Term = ox.NamedNode | ox.BlankNode | ox.Literal
Node = dict[str, list[Term]]
"""One subject's objects, by predicate."""
Nodes = dict[str, Node]
"""A small graph, by subject. A blank node's key starts with `_:`."""

_PARSERS: dict[str, Any] = {
    XSD.integer: int,
    XSD.decimal: Decimal,
    XSD.double: float,
    XSD.boolean: lambda text: text in ("true", "1"),
    XSD.date: date.fromisoformat,
    XSD.dateTime: datetime.fromisoformat,
}


def literal(value: Value) -> str:
    if isinstance(value, bool):
        return f'"{str(value).lower()}"^^<{XSD.boolean}>'
    if isinstance(value, int):
        return f'"{value}"^^<{XSD.integer}>'
    if isinstance(value, str):
        return _string(value)
    if isinstance(value, Decimal):
        return f'"{decimal_text(value)}"^^<{XSD.decimal}>'
    if isinstance(value, datetime):
        return f'"{instant_text(value)}"^^<{XSD.dateTime}>'
    return f'"{value.isoformat()}"^^<{XSD.date}>'


@lru_cache(maxsize=32768)
def _string(text: str) -> str:
    return str(ox.Literal(text))


def value_line(subject: str, predicate: str, value: Value) -> str:
    return f"<{subject}> <{predicate}> {literal(value)} .\n"


class LineEnds(dict[Value, str]):
    """For one property, what follows the subject in a line. Counts and days repeat all the time."""

    def __init__(self, predicate: str) -> None:
        self._predicate = predicate

    def __missing__(self, value: Value) -> str:
        end = f" <{self._predicate}> {literal(value)} .\n"
        # An instant equals itself in another zone, and is written differently there.
        if type(value) in (int, date, str) and len(self) < 20_000:
            self[value] = end
        return end


def link_line(subject: str, predicate: str, target: str) -> str:
    return f"<{subject}> <{predicate}> <{target}> .\n"


def type_line(subject: str, rdf_class: str) -> str:
    return link_line(subject, RDF.type, rdf_class)


def python_value(term: Term) -> Any:
    """A literal as a number, date or string; an IRI as a string."""
    if isinstance(term, ox.Literal) and (parse := _PARSERS.get(term.datatype.value)):
        try:
            return parse(term.value)
        except (ValueError, ArithmeticError):
            pass
    return term.value


def key_of(term: Term) -> str:
    return str(term) if isinstance(term, ox.BlankNode) else term.value


def add(nodes: Nodes, subject: str, predicate: str, term: Term) -> None:
    nodes.setdefault(subject, {}).setdefault(predicate, []).append(term)


def describe(nodes: Nodes, subject: str, properties: Mapping[str, Any]) -> ox.NamedNode:
    """Add properties given by prefixed name. A value is a term or a Python value, or a list."""
    for name, given in properties.items():
        predicate = RDF.type if name == "a" else expand(name)
        for value in given if isinstance(given, list) else [given]:
            if name == "a":
                add(nodes, subject, predicate, ox.NamedNode(expand(value)))
            elif value not in (None, ""):
                add(nodes, subject, predicate, value if isinstance(value, Term) else term_of(value))
    return ox.NamedNode(subject)


def term_of(value: Value) -> ox.Literal:
    if isinstance(value, str):
        return ox.Literal(value)
    text, _, datatype = literal(value)[1:-1].partition('"^^<')
    return ox.Literal(text, datatype=ox.NamedNode(datatype))


def nodes_from(quads: Iterable[Any]) -> Nodes:
    nodes: Nodes = {}
    for quad in quads:
        add(nodes, key_of(quad.subject), quad.predicate.value, quad.object)
    return nodes


def parse_lines(lines: str) -> Nodes:
    return nodes_from(ox.parse(lines, ox.RdfFormat.N_TRIPLES))


def triples_of(nodes: Nodes) -> Iterator[ox.Triple]:
    for key, node in nodes.items():
        subject = ox.BlankNode(key[2:]) if key.startswith("_:") else ox.NamedNode(key)
        for name, terms in sorted(node.items(), key=lambda item: (item[0] != RDF.type, item[0])):
            predicate = ox.NamedNode(name)
            for term in terms:
                yield ox.Triple(subject, predicate, term)


def write_turtle(parts: Iterable[Nodes], stream: BinaryIO) -> None:
    prefixes = {name: PREFIXES[name] for name in ("schema", "cap", "xsd", "prov")}
    triples = (triple for nodes in parts for triple in triples_of(nodes))
    ox.serialize(triples, stream, ox.RdfFormat.TURTLE, prefixes=prefixes)


def lines_of(nodes: Nodes) -> list[str]:
    return [
        f"<{subject}> <{predicate}> {term} .\n"
        for subject, node in nodes.items()
        for predicate, terms in node.items()
        for term in terms
    ]


def one(node: Node, predicate: str) -> Any:
    """The Python value of a property that has one value at most, or None."""
    terms = node.get(predicate)
    return python_value(terms[0]) if terms else None


def has_type(node: Node, rdf_class: str) -> bool:
    return any(term.value == rdf_class for term in node.get(RDF.type, ()))
