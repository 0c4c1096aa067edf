"""Runs a query on either engine, checks which one ran, and compares results."""

import math
from collections import defaultdict
from dataclasses import dataclass

import pyoxigraph as ox

from cdc_ld.settings import Settings
from cdc_ld.sparql.evaluate import evaluated
from cdc_ld.sparql.query import Query
from cdc_ld.sparql.results import as_table
from tests.columnar.generator.queries import ITEMS, SEPARATOR

ALLOWED_FALLBACKS = ("it looks up one", "it has LIMIT and no ORDER BY")
"""How a reason may start, if Oxigraph answers a query although the columnar engine is on."""

XSD = "http://www.w3.org/2001/XMLSchema#"
TOLERANCES = {"double": 1e-9, "float": 1e-5}


@dataclass(frozen=True)
class Answer:
    columns: list[str]
    rows: list[tuple]
    engine: str
    fallback: str


def run(snapshot, text, columnar):
    """Return a query's answer from whichever engine takes it."""
    try:
        with evaluated(snapshot, Query(text), Settings(columnar=columnar)) as done:
            columns, rows = as_table(done.result)
            rows = [tuple(row) for row in rows]
            return Answer(columns, rows, done.engine, done.fallback)
    except Exception as error:
        error.add_note(f"With columnar={columnar}: {text}")
        raise


def answer(snapshot, text, columnar):
    """Return a query's answer, and fail if the wrong engine gave it."""
    found = run(snapshot, text, columnar)
    is_left = not columnar or found.fallback.startswith(ALLOWED_FALLBACKS)
    expected = "oxigraph" if is_left else "duckdb"
    assert found.engine == expected, f"{found.engine} ran ({found.fallback!r}): {text}"
    return found


def is_close(datatype, left, right):
    both_nan = math.isnan(left) and math.isnan(right)
    return both_nan or math.isclose(left, right, rel_tol=TOLERANCES[datatype])


def term_cell(column, term):
    """Return a term as the part that must be equal, and the number that must be close, if any."""
    if isinstance(term, ox.Literal):
        datatype = term.datatype.value.removeprefix(XSD)
        if datatype in TOLERANCES:
            return datatype, float(term.value)
        if column.startswith(ITEMS):
            return f"{datatype} {sorted(term.value.split(SEPARATOR))}", None
    return str(term), None


def python_cell(column, value):
    """Return the same for a Python value. A float may have been an xsd:float."""
    if isinstance(value, float):
        return "float", value
    if column.startswith(ITEMS) and value is not None:
        return str(sorted(value.split(SEPARATOR))), None
    if hasattr(value, "as_integer_ratio"):
        return f"{type(value).__name__} {value.as_integer_ratio()}", None
    return f"{type(value).__name__} {value}", None


def unmatched(left, right, is_ordered):
    """Return the rows of cells that only the left has, and those that only the right has."""

    def key(position, row):
        return position if is_ordered else None, tuple(exact for exact, _ in row)

    def is_same(row, other):
        pairs = zip(row, other, strict=True)
        return all(a is None or is_close(datatype, a, b) for (datatype, a), (_, b) in pairs)

    waiting, only_left = defaultdict(list), []
    for position, row in enumerate(right):
        waiting[key(position, row)].append(row)
    for position, row in enumerate(left):
        candidates = waiting[key(position, row)]
        index = next((n for n, other in enumerate(candidates) if is_same(row, other)), None)
        if index is None:
            only_left.append(row)
        else:
            del candidates[index]
    return only_left, [row for rows in waiting.values() for row in rows]
