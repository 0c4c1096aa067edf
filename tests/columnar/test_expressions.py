"""Each engine gives an expression the value that SPARQL and XPath define.

The expected values come from `oracle`, which uses only Python's standard library.
AGREEMENT_SEEDS widens the search.
"""

import os
import random
import re
from collections import defaultdict
from decimal import localcontext
from functools import cache, partial

import pytest

from tests.columnar.engines import XSD, answer, is_close
from tests.columnar.oracle import functions as fn
from tests.columnar.oracle.forms import FAMILIES, aggregated, expression
from tests.columnar.oracle.operands import Operands
from tests.columnar.oracle.operators import MOMENTS, SPANS, attempt
from tests.columnar.oracle.values import (
    EXACT,
    FLOATING,
    NUMBERS,
    SparqlError,
    UndefinedError,
    parse,
)

EXPRESSIONS_PER_QUERY = 12
FURTHER_SEEDS = range(1, int(os.environ.get("AGREEMENT_SEEDS", "3")))
seeds = pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in FURTHER_SEEDS)]
)
engines = pytest.mark.parametrize("engine", ["duckdb", "oxigraph"])

_ORDERED = [*NUMBERS, "number", "string", "boolean", *MOMENTS, SPANS[0]]
AGGREGATES = {
    "COUNT": (fn.count, [*NUMBERS, "string", "date", *["decimal"] * 4]),
    "SUM": (fn.total, [*NUMBERS, "integer", "decimal", "number", "string"]),
    "AVG": (fn.average, [*NUMBERS, "integer", "decimal", "number", "string"]),
    "MIN": (partial(fn.extreme, min), _ORDERED),
    "MAX": (partial(fn.extreme, max), _ORDERED),
    "stdev": (fn.standard_deviation, ["integer", "decimal", "double"] * 2),
    "median": (fn.median, ["integer", "decimal"] * 3),
}


def defined(candidate):
    """Call `candidate` until it returns a column of which every value is defined."""
    for _ in range(200):
        try:
            with localcontext(EXACT):
                return candidate()
        except UndefinedError:
            continue
    raise AssertionError("The generator found no case with a defined answer.")


def selection(operands, keys, columns, rest="", condition=""):
    """Return a query for some columns. Each is its text, and its expected values by key."""
    used = set(re.findall(r"\?\w+", " ".join([condition, *(text for text, _ in columns)])))
    shown = "\n".join(f"({text} AS ?x{n})" for n, (text, _) in enumerate(columns))
    where = f"{operands.pattern(used)} {condition}"
    return f"SELECT {' '.join(keys)}\n{shown}\nWHERE {{\n{where}\n}} {rest}", keys, columns


def key_of(row, keys):
    return tuple(str(row[name].value) for name in keys)


@cache
def expression_queries(family, seed):
    """Return queries that have each form of the family at least once."""
    rng, keys, queries = random.Random(f"{family} {seed}"), ["?id", "?case"], []
    forms = FAMILIES[family] * max(1, 24 // len(FAMILIES[family]))

    def column(form, rows):
        made = expression(rng, form)
        return made.text, {key_of(row, keys): made.value_in(row) for row in rows}

    for start in range(0, len(forms), EXPRESSIONS_PER_QUERY):
        operands, batch = Operands.random(rng), forms[start : start + EXPRESSIONS_PER_QUERY]
        columns = [defined(partial(column, form, operands.rows)) for form in batch]
        queries.append(selection(operands, keys, columns))
    return queries


@cache
def aggregate_queries(name, seed):
    """Return queries for large groups, for small groups, and for no rows."""
    rng, queries = random.Random(f"{name} {seed}"), []
    function, sorts = AGGREGATES[name]
    spelled = {"stdev": fn.STDEV, "median": fn.MEDIAN}.get(name, name)

    def column(sort, groups):
        made = aggregated(rng, sort)
        values = {key: [made.value_in(row) for row in rows] for key, rows in groups.items()}
        return f"{spelled}({made.text})", {key: attempt(function, v) for key, v in values.items()}

    for keys, fewest_beds in ((["?id"], 0), (["?case"], 40), ([], 1000)):
        if name == "median" and not keys:
            continue
        operands, groups = Operands.random(rng), defaultdict(list, {} if keys else {(): []})
        for row in operands.rows:
            if row["?beds"].value >= fewest_beds:
                groups[key_of(row, keys)].append(row)
        columns = [defined(partial(column, sort, groups)) for sort in sorts]
        rest = f"GROUP BY {keys[0]}" if keys else ""
        queries.append(selection(operands, keys, columns, rest, f"FILTER(?beds >= {fewest_beds})"))
    return queries


def is_expected(term, expected):
    if term is None or expected is None:
        return term is expected
    if term.datatype.value != XSD + expected.type:
        return False
    try:
        with localcontext(EXACT):
            found = parse(expected.type, term.value).value
    except (SparqlError, UndefinedError):
        return False
    if expected.type in FLOATING:
        return is_close(expected.type, found, expected.value)
    if expected.type in MOMENTS:  # the zone is part of the value
        return found.isoformat() == expected.value.isoformat()
    if expected.type == "decimal" and len(term.value.partition(".")[2]) > 18:
        return False
    return found == expected.value


def assert_expected(snapshot, engine, queries):
    for text, keys, columns in queries:
        found = answer(snapshot, text, engine == "duckdb")
        assert found.engine == engine, f"{found.fallback}: {text}"
        rows = {tuple(t.value for t in row[: len(keys)]): row[len(keys) :] for row in found.rows}
        assert (len(found.rows), rows.keys()) == (len(rows), columns[0][1].keys()), text
        faults = {
            written: f"{written} is {row[n]} where {keys} is {key}, and should be {values[key]}"
            for n, (written, values) in enumerate(columns)
            for key, row in rows.items()
            if not is_expected(row[n], values[key])
        }
        assert not faults, "\n".join([*faults.values(), text])


@seeds
@engines
@pytest.mark.parametrize("family", FAMILIES)
def test_an_expression_has_the_specified_value(snapshot, family, engine, seed):
    assert_expected(snapshot, engine, expression_queries(family, seed))


@seeds
@engines
@pytest.mark.parametrize("name", AGGREGATES)
def test_an_aggregate_has_the_specified_value(snapshot, name, engine, seed):
    assert_expected(snapshot, engine, aggregate_queries(name, seed))
