"""RDF terms as Python values, and how to compare two answers.

Each datatype has its own Python type, so comparing the types compares the datatypes.
"""

import re
from datetime import date, datetime, timedelta
from fractions import Fraction

import pyoxigraph as ox
from numpy import float32

SCHEMA = "http://schema.org/"
CAP = "https://w3id.org/cdc-ld/ns#"
PROV = "http://www.w3.org/ns/prov#"
XSD = "http://www.w3.org/2001/XMLSchema#"


class Iri(str):
    """An IRI, as opposed to a string literal."""


class Concatenation(tuple):
    """The items of a GROUP_CONCAT with the separator "; ". Their order is not defined."""


TYPE = Iri("http://www.w3.org/1999/02/22-rdf-syntax-ns#type")

_DATATYPES = {
    str: "string",
    int: "integer",
    Fraction: "decimal",
    float32: "float",
    date: "date",
    datetime: "dateTime",
    timedelta: "dayTimeDuration",
}
_PARSERS = {XSD + name: python_type for python_type, name in _DATATYPES.items()} | {
    XSD + "date": date.fromisoformat,
    XSD + "dateTime": datetime.fromisoformat,
    XSD + "dayTimeDuration": lambda text: timedelta(int(re.fullmatch(r"P(\d+)D", text)[1])),
}


def datatype(value):
    """The datatype of a literal, or None for an IRI."""
    return None if isinstance(value, Iri) else Iri(XSD + _DATATYPES[type(value)])


def answer_of(response):
    """The endpoint's answer as rows. An ASK has one cell, and a graph has its sorted triples."""
    if response.mimetype == "application/n-triples":
        quads = ox.parse(response.data, ox.RdfFormat.N_TRIPLES)
        return sorted((tuple(map(_value, quad.triple)) for quad in quads), key=lambda t: t[:2])
    results = ox.parse_query_results(response.data, ox.QueryResultsFormat.JSON)
    if isinstance(results, ox.QueryBoolean):
        return [(bool(results),)]
    names = [variable.value for variable in results.variables]
    if set(names) == {"s", "p", "o"}:  # SELECT * does not define the order of its columns
        names = ["s", "p", "o"]
    return [tuple(_value(row[name]) for name in names) for row in results]


def _value(term):
    if term is None:
        return None
    if isinstance(term, ox.NamedNode):
        return Iri(term.value)
    return _PARSERS[term.datatype.value](term.value)


def assert_same_rows(actual, expected):
    """Check that the rows have the same terms, in the same order."""
    for number, (found, wanted) in enumerate(zip(actual, expected, strict=False), 1):
        is_same = len(found) == len(wanted) and all(map(_is_same, found, wanted))
        assert is_same, f"row {number} is {found}, and should be {wanted}"
    assert len(actual) == len(expected), f"{len(actual)} rows, and should be {len(expected)}"


def _is_same(found, wanted):
    if isinstance(wanted, Concatenation):
        return type(found) is str and sorted(found.split("; ")) == sorted(wanted)
    if type(found) is not type(wanted):
        return False
    if isinstance(wanted, Fraction):
        return abs(found - wanted) <= Fraction(1, 10**12)
    if isinstance(wanted, float32):
        return abs(found - wanted) <= abs(wanted) * 2**-23
    return found == wanted
