"""Converts triples for pySHACL, with literals that are read and compared as SHACL says.

rdflib accepts "1_0" as an integer, and puts any two literals in some order. So a date would pass
as less than a count. In SHACL, values that cannot be compared break the constraint.
"""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

import pyoxigraph as ox
import rdflib

from cdc_ld.model.vocabulary import XSD

_DAY, _ZONE = r"-?[0-9]{4,}-[0-9]{2}-[0-9]{2}", r"(Z|[+-][0-9]{2}:[0-9]{2})?"
_DECIMAL = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)"
_LEXICAL_FORMS = {
    XSD.integer: re.compile(r"[+-]?[0-9]+"),
    XSD.decimal: re.compile(_DECIMAL),
    XSD.double: re.compile(rf"{_DECIMAL}([eE][+-]?[0-9]+)?|[+-]?INF|NaN"),
    XSD.boolean: re.compile("true|false|0|1"),
    XSD.date: re.compile(_DAY + _ZONE),
    XSD.dateTime: re.compile(rf"{_DAY}T[0-9]{{2}}:[0-9]{{2}}:[0-9]{{2}}(\.[0-9]+)?{_ZONE}"),
}
_MAX_OFFSET = timedelta(hours=14)


class _Literal(rdflib.Literal):
    """A literal that is neither less nor more than one that it cannot be compared with."""

    __slots__ = ()

    def __lt__(self, other: Any) -> bool:
        return _are_comparable(self, other) and bool(_zoned(self.value) < _zoned(other.value))

    def __le__(self, other: Any) -> bool:
        return _are_comparable(self, other) and bool(_zoned(self.value) <= _zoned(other.value))

    def eq(self, other: Any) -> bool:
        """Compare by value. Raise TypeError if that is impossible, which fails a range check."""
        if isinstance(other, rdflib.Literal) and self != other and not _are_comparable(self, other):
            raise TypeError("The literals cannot be compared.")
        return super().eq(other)

    def neq(self, other: Any) -> bool:
        """Return whether the values differ, as values of different kinds do."""
        return not super().eq(other)


def rdflib_graph(triples: Iterable[ox.Triple], is_data: bool) -> rdflib.Graph:
    """Return triples as an rdflib graph. In data, literals are compared strictly."""
    graph, known = rdflib.Graph(), dict[Any, Any]()

    def node(term: Any) -> Any:
        if term not in known:
            known[term] = _converted(term, _Literal if is_data else rdflib.Literal)
        return known[term]

    for triple in triples:
        graph.add((node(triple.subject), node(triple.predicate), node(triple.object)))
    return graph


def _converted(term: Any, literal: type[rdflib.Literal]) -> Any:
    if isinstance(term, ox.NamedNode):
        return rdflib.URIRef(term.value)
    if isinstance(term, ox.BlankNode):
        return rdflib.BNode(term.value)
    if term.language or (datatype := term.datatype.value) == XSD.string:
        return literal(term.value, lang=term.language)
    if datatype not in _LEXICAL_FORMS or _LEXICAL_FORMS[datatype].fullmatch(term.value):
        return literal(term.value, datatype=datatype, normalize=False)
    # rdflib has no public way to say that a literal is ill-typed.
    wrong = literal(term.value)
    wrong._datatype, wrong._value, wrong._ill_typed = rdflib.URIRef(datatype), None, True
    return wrong


def _are_comparable(left: rdflib.Literal, right: Any) -> bool:
    if not isinstance(right, rdflib.Literal) or left.language != right.language:
        return False
    first, second = left.value, right.value
    if _kind(first) is None or _kind(first) != _kind(second):
        return False
    if isinstance(first, datetime) and (first.tzinfo is None) != (second.tzinfo is None):
        # A time with no zone could be in any.
        return bool(abs(_zoned(first) - _zoned(second)) > _MAX_OFFSET)
    return True


def _zoned(value: Any) -> Any:
    is_local = isinstance(value, datetime) and value.tzinfo is None
    return value.replace(tzinfo=UTC) if is_local else value


def _kind(value: object) -> type | None:
    """Return the class of the values that this one can be compared with."""
    if isinstance(value, int | float | Decimal) and not isinstance(value, bool):
        return Decimal if value == value else None  # NaN differs from itself
    kinds = (kind for kind in (datetime, date) if isinstance(value, kind))
    return None if value is None else next(kinds, type(value))
