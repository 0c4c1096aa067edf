"""Converts Python values to and from RDF terms, and holds small graphs as dicts.

Triples that are being published are lines of N-Triples, which the SHACL engine and the store both
read at full speed. Each value is written as Oxigraph would write it, so equal triples are equal
lines.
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
    """Return a value as a literal in N-Triples syntax."""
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
    """Return the N-Triples line of a triple whose object is a literal."""
    return f"<{subject}> <{predicate}> {literal(value)} .\n"


class LineEnds(dict[Value, str]):
    """A cache of the text that follows the subject in one property's N-Triples lines, by value.

    It saves time because the same counts and days occur in many reports.
    """

    def __init__(self, predicate: str) -> None:
        self._predicate = predicate

    def __missing__(self, value: Value) -> str:
        end = f" <{self._predicate}> {literal(value)} .\n"
        # Datetimes are not cached: equal instants in different zones are written differently.
        if type(value) in (int, date, str) and len(self) < 20_000:
            self[value] = end
        return end


def link_line(subject: str, predicate: str, target: str) -> str:
    """Return the N-Triples line of a triple whose object is an IRI."""
    return f"<{subject}> <{predicate}> <{target}> .\n"


def type_line(subject: str, rdf_class: str) -> str:
    """Return the N-Triples line that gives a subject its rdf:type."""
    return link_line(subject, RDF.type, rdf_class)


def python_value(term: Term) -> Any:
    """Return a term as a number, boolean, date or datetime if it is one, or else as a string."""
    if isinstance(term, ox.Literal) and (parse := _PARSERS.get(term.datatype.value)):
        try:
            return parse(term.value)
        except (ValueError, ArithmeticError):
            pass
    return term.value


def key_of(term: Term) -> str:
    """Return a term's key in `Nodes`: its value, or `_:` and the id of a blank node."""
    return str(term) if isinstance(term, ox.BlankNode) else term.value


def add(nodes: Nodes, subject: str, predicate: str, term: Term) -> None:
    """Add one triple to `nodes`."""
    nodes.setdefault(subject, {}).setdefault(predicate, []).append(term)


def describe(nodes: Nodes, subject: str, properties: Mapping[str, Any]) -> ox.NamedNode:
    """Add properties, given by prefixed name, to a subject, and return the subject as a term.

    A value is a term, a Python value, or a list of those. None and "" are skipped. The name "a"
    stands for rdf:type, and its values are prefixed names.
    """
    for name, given in properties.items():
        predicate = RDF.type if name == "a" else expand(name)
        for value in given if isinstance(given, list) else [given]:
            if name == "a":
                add(nodes, subject, predicate, ox.NamedNode(expand(value)))
            elif value not in (None, ""):
                add(nodes, subject, predicate, value if isinstance(value, Term) else term_of(value))
    return ox.NamedNode(subject)


def term_of(value: Value) -> ox.Literal:
    """Return a Python value as a literal term."""
    if isinstance(value, str):
        return ox.Literal(value)
    text, _, datatype = literal(value)[1:-1].partition('"^^<')
    return ox.Literal(text, datatype=ox.NamedNode(datatype))


def nodes_from(quads: Iterable[Any]) -> Nodes:
    """Return triples or quads as `Nodes`, ignoring their graph names."""
    nodes: Nodes = {}
    for quad in quads:
        add(nodes, key_of(quad.subject), quad.predicate.value, quad.object)
    return nodes


def parse_lines(lines: str) -> Nodes:
    """Return N-Triples text as `Nodes`."""
    return nodes_from(ox.parse(lines, ox.RdfFormat.N_TRIPLES))


def triples_of(nodes: Nodes) -> Iterator[ox.Triple]:
    """Yield the triples of `nodes`, with each subject's types first."""
    for key, node in nodes.items():
        subject = ox.BlankNode(key[2:]) if key.startswith("_:") else ox.NamedNode(key)
        for name, terms in sorted(node.items(), key=lambda item: (item[0] != RDF.type, item[0])):
            predicate = ox.NamedNode(name)
            for term in terms:
                yield ox.Triple(subject, predicate, term)


def write_turtle(parts: Iterable[Nodes], stream: BinaryIO) -> None:
    """Write several small graphs as one Turtle document."""
    prefixes = {name: PREFIXES[name] for name in ("schema", "cap", "xsd", "prov")}
    triples = (triple for nodes in parts for triple in triples_of(nodes))
    ox.serialize(triples, stream, ox.RdfFormat.TURTLE, prefixes=prefixes)


def lines_of(nodes: Nodes) -> list[str]:
    """Return `nodes` as lines of N-Triples. Every subject must be an IRI."""
    return [
        f"<{subject}> <{predicate}> {term} .\n"
        for subject, node in nodes.items()
        for predicate, terms in node.items()
        for term in terms
    ]


def one(node: Node, predicate: str) -> Any:
    """Return the Python value of a single-valued property, or None if the node lacks it."""
    terms = node.get(predicate)
    return python_value(terms[0]) if terms else None


def has_type(node: Node, rdf_class: str) -> bool:
    """Return whether the node has this rdf:type."""
    return any(term.value == rdf_class for term in node.get(RDF.type, ()))
