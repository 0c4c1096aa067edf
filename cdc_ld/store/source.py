"""What pages and exports read from: anything that answers SPARQL."""

import re
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any, Protocol

import pyoxigraph as ox

from cdc_ld.model.addresses import Addresses
from cdc_ld.rdf.terms import Term, literal, python_value

Row = dict[str, Term]
Parameter = ox.NamedNode | int | str | Decimal | date | list[ox.NamedNode]


class Source(Protocol):
    """One state of a site's data."""

    @property
    def addresses(self) -> Addresses: ...

    @property
    def number(self) -> int:
        """How many submissions there have been."""

    @property
    def version(self) -> str:
        """Differs between any two states, of this site or another."""

    @property
    def modified(self) -> datetime: ...

    def select(self, query: str) -> list[Row]:
        """Every row of a SELECT query that uses the predeclared prefixes."""


def iris(values: Iterable[str]) -> list[ox.NamedNode]:
    return [ox.NamedNode(value) for value in values]


def fill(query: str, **parameters: Parameter) -> str:
    """Put terms in the place of each `$name`. They go in as terms, never as query text."""

    def written(match: re.Match[str]) -> str:
        value = parameters[match[1]]
        if isinstance(value, list):
            return " ".join(map(str, value))
        return str(value) if isinstance(value, ox.NamedNode | int) else literal(value)

    return re.sub(r"\$(\w+)", written, query)


@cache
def query_text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def values(source: Source, query: str, **parameters: Parameter) -> list[dict[str, Any]]:
    """The rows of a query, as Python values."""
    rows = source.select(fill(query, **parameters))
    return [{name: python_value(term) for name, term in row.items()} for row in rows]
