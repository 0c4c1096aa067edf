"""Runs a query on a snapshot's Parquet tables with DuckDB, or raises Unsupported."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import walk
from cdc_ld.columnar import values as v
from cdc_ld.columnar.catalog import catalog_of, require_unchanged
from cdc_ld.columnar.compiler import Compiler
from cdc_ld.columnar.expressions.terms import Terms
from cdc_ld.columnar.relation import Context, Relation
from cdc_ld.columnar.routing import reason_for_oxigraph
from cdc_ld.columnar.sql import RUN_TIME_MARK, Unsupported, quote
from cdc_ld.rdf.terms import python_value
from cdc_ld.store import tables
from cdc_ld.store.snapshot import Snapshot

_NATIVE = (v.INTEGER, v.STRING, v.DATE, v.BOOLEAN)
"""The types that DuckDB gives as the right Python values."""


def answer_chunks(snapshot: Snapshot, query: n.ParsedQuery, memory_mb: int) -> Iterator[bytes]:
    """Yield a query's answer in pieces. Unsupported can come after some of them.

    That is SPARQL's TSV format for SELECT and ASK, Turtle for CONSTRUCT, and for DESCRIBE a line
    for each IRI that is to be described.
    """
    with _compiled(snapshot, query, memory_mb) as (solutions, terms, cursor):
        if query.form == "SELECT":
            yield "\t".join(map(str, solutions.values)).encode() + b"\n"
        cursor.execute(_lines(query, solutions, terms))
        while lines := cursor.fetchmany(10_000):
            yield "".join([f"{line}\n" for (line,) in lines]).encode()


def _lines(query: n.ParsedQuery, solutions: Relation, terms: Terms) -> str:
    """Return the SQL that gives the lines of a query's answer."""
    if query.form == "ASK":
        return f"SELECT EXISTS (SELECT 1 {solutions.sql})::VARCHAR"
    if query.form == "SELECT":
        cells = [f"coalesce({terms.turtle(value)}, '')" for value in solutions.values.values()]
        return f"SELECT concat_ws(chr(9), {', '.join(cells) or repr('')}) {solutions.sql}"
    if any(isinstance(node, ox.BlankNode) for node in walk(query.template)):
        number = v.certain(v.total(v.INTEGER, "row_number() OVER ()"))
        solutions = solutions.subquery(solutions.values | {None: number})

    def written(term: Any, may_be_literal: bool = False) -> str:
        if isinstance(term, ox.BlankNode):
            return f"'{term}n' || {solutions.values[None].parts[0]}"
        if isinstance(term, ox.Variable):
            options = solutions.values.get(term, v.UNBOUND).options
            return terms.turtle(
                v.Value(tuple(o for o in options if may_be_literal or o.type in v.IRIS))
            )
        if isinstance(term, n.Triple):
            raise Unsupported("it has a triple term")
        return quote(str(term)) if may_be_literal or isinstance(term, ox.NamedNode) else "NULL"

    lines = [written(term) for term in query.described if isinstance(term, ox.Variable)] + [
        f"{written(t.subject)} || ' ' || {written(t.predicate)} || ' ' || "
        f"{written(t.object, may_be_literal=True)} || ' .'"
        for t in query.template
    ]
    listed = f"SELECT unnest([{', '.join(lines)}]::VARCHAR[]) AS line {solutions.sql}"
    return f"SELECT DISTINCT line FROM ({listed}) WHERE line IS NOT NULL ORDER BY line"


def python_rows(snapshot: Snapshot, query: n.ParsedQuery, memory_mb: int) -> list[dict[str, Any]]:
    """Return the rows of a SELECT as Python values.

    Pages use this, because building RDF terms would take longer than the query itself.
    """
    with _compiled(snapshot, query, memory_mb) as (solutions, terms, cursor):
        options = [(k.value, o) for k, value in solutions.values.items() for o in value.options]
        columns = [o.sql if o.type in _NATIVE else terms.text(o) for _, o in options]
        found = cursor.execute(f"SELECT {', '.join(columns) or 'NULL'} {solutions.sql}").fetchall()
    names = [name for name, _ in options]
    rows = [
        {name: cell for name, cell in zip(names, row, strict=False) if cell is not None}
        for row in found
    ]
    for number, (name, option) in enumerate(options):
        if option.type not in (*_NATIVE, *v.IRIS):
            for row, cells in zip(rows, found, strict=True):
                if cells[number] is not None:
                    row[name] = python_value(n.typed(cells[number], option.datatype))
    return rows


@contextmanager
def _compiled(
    snapshot: Snapshot, query: n.ParsedQuery, memory_mb: int
) -> Iterator[tuple[Relation, Terms, Any]]:
    """Yield a query's solutions, the converter of their terms, and a cursor to read them with."""
    if reason := reason_for_oxigraph(query):
        raise Unsupported(reason)
    with _errors_as_unsupported():
        catalog = catalog_of(snapshot, memory_mb)
        with catalog.database.cursor() as cursor:
            yield Compiler(Context(catalog, cursor)).select(query.select), catalog.terms, cursor
        require_unchanged(snapshot, catalog)


@contextmanager
def _errors_as_unsupported() -> Iterator[None]:
    import duckdb

    try:
        yield
    except RecursionError:
        raise Unsupported("it is too deeply nested") from None
    except duckdb.Error as error:
        message = str(error).partition("\n")[0]
        if RUN_TIME_MARK in message:
            raise Unsupported(message.partition(RUN_TIME_MARK)[2]) from None
        reasons: dict[type, str] = {
            duckdb.OutOfMemoryException: "it needs more memory than DuckDB may use",
            duckdb.OutOfRangeException: "a number is out of the range of DuckDB's arithmetic",
            duckdb.ConversionException: "a value is out of the range of DuckDB's types",
        }
        # DuckDB's own message is not shown, because it can have the path of a file.
        other = f"DuckDB could not run it ({type(error).__name__})"
        raise Unsupported(reasons.get(type(error), other)) from error


def warm_up() -> None:
    """Load DuckDB now, so that the first query does not wait for it."""
    with tables.connect(100) as database:
        database.execute("SELECT 1")
