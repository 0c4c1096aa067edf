"""`Source`, the SPARQL interface that pages and exports read from, and helpers for queries."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import pyoxigraph as ox

from cdc_ld.model.iris import SiteIris
from cdc_ld.rdf.terms import Term, literal, python_value

Solution = dict[str, Term]
Parameter = ox.NamedNode | int | str | Decimal | date | list[ox.NamedNode] | list[date]


class Source(ABC):
    """One state of a site's data, which answers SELECT queries."""

    iris: SiteIris
    number: int
    """How many submissions there have been."""
    version: str
    """A string that differs between any two states, of this site or another."""
    modified: datetime

    @abstractmethod
    def select(self, query: str) -> list[Solution]:
        """Return every row of a SELECT query, which may use the predeclared prefixes."""

    def python_rows(self, query: str) -> list[dict[str, Any]]:
        """Return every row of a SELECT query, with Python values instead of RDF terms."""
        return [{n: python_value(term) for n, term in row.items()} for row in self.select(query)]


def named_nodes(values: Iterable[str]) -> list[ox.NamedNode]:
    """Return these IRIs as RDF terms."""
    return [ox.NamedNode(value) for value in values]


def fill(query: str, **parameters: Parameter) -> str:
    """Return the query with each `$name` replaced by its parameter.

    A parameter is written as an RDF term, so it cannot inject query text.
    """

    def written(value: Parameter) -> str:
        if isinstance(value, list):
            return " ".join(map(written, value))
        return str(value) if isinstance(value, ox.NamedNode | int) else literal(value)

    return re.sub(r"\$(\w+)", lambda match: written(parameters[match[1]]), query)


@cache
def query_text(path: Path) -> str:
    """Return the text of a query file, which is read only once."""
    return path.read_text(encoding="utf-8")


def values(source: Source, query: str, **parameters: Parameter) -> list[dict[str, Any]]:
    """Run a query with these parameters, and return its rows as Python values."""
    return source.python_rows(fill(query, **parameters))
