"""Runs SELECT queries on a remote store, and restores literals to the form that the site wrote."""

import io
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from typing import Any

import pyoxigraph as ox

from cdc_ld.model.dates import instant_text
from cdc_ld.model.numbers import decimal_text
from cdc_ld.model.vocabulary import PREFIXES, XSD
from cdc_ld.remote.client import ACCEPT_TABLE, Client, parse_table
from cdc_ld.store.source import Solution

_CANONICAL: dict[str, Callable[[str], str]] = {
    XSD.decimal: lambda text: decimal_text(Decimal(text)),
    XSD.dateTime: lambda text: instant_text(datetime.fromisoformat(text)),
    XSD.boolean: lambda text: "true" if text in ("1", "true") else "false",
}
# The site writes only xsd:integer. QLever, for one, returns it as xsd:int.
_INTEGERS = {
    PREFIXES["xsd"] + name
    for name in ("int", "long", "short", "byte", "nonNegativeInteger", "positiveInteger")
}


def canonical(term: Any) -> Any:
    """Return a term, with a number, dateTime or boolean rewritten in the site's own form."""
    if isinstance(term, ox.Literal) and term.datatype.value in _INTEGERS:
        return ox.Literal(term.value, datatype=ox.NamedNode(XSD.integer))
    if isinstance(term, ox.Literal) and (write := _CANONICAL.get(term.datatype.value)):
        with suppress(ValueError, ArithmeticError):
            return ox.Literal(write(term.value), datatype=term.datatype)
    return term


def with_prefixes(text: str) -> str:
    """Return a query with a declaration of each predeclared prefix that it may use.

    The declarations go on the first line, so that line numbers do not change.
    """
    declared = set(re.findall(r"(?i)\bPREFIX\s*(\w+):", text))
    wanted = (name for name in PREFIXES if name not in declared and f"{name}:" in text)
    return "".join(f"PREFIX {name}: <{PREFIXES[name]}> " for name in wanted) + text


def select(client: Client, query: str, default_graphs: Sequence[str] = ()) -> list[Solution]:
    """Return all rows of a SELECT query. Raise TruncatedError if the store may have more."""
    body = io.BytesIO()
    client.query(with_prefixes(query), ACCEPT_TABLE, body, default_graphs)
    with client.parsing():
        solutions = parse_table(body)
        names = [variable.value for variable in solutions.variables]
        rows = [
            {name: canonical(t) for name, t in zip(names, row, strict=True) if t is not None}
            for row in solutions
        ]
    client.check_row_limit(len(rows))
    return rows


def count(client: Client, pattern: str) -> int:
    """Return the number of solutions of a graph pattern."""
    rows = select(client, f"SELECT (COUNT(*) AS ?n) {{ {pattern} }}")
    return sum(int(row["n"].value) for row in rows)
