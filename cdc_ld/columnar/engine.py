"""Runs a query on a snapshot's Parquet tables with DuckDB, or reports that it cannot."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import IO, Any
from weakref import WeakKeyDictionary

import pyoxigraph as ox

from cdc_ld.columnar.algebra import Select, Unsupported
from cdc_ld.columnar.compiler import Statement, compile_query
from cdc_ld.columnar.parser import parse
from cdc_ld.columnar.values import Type
from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.store import tables
from cdc_ld.store.snapshot import Snapshot

_MAX_QUERY_LENGTH = 20_000
_SPOOLED_BYTES = 8 << 20

_opening = threading.Lock()
_databases: WeakKeyDictionary[Snapshot, tuple[dict[str, tables.ParquetTable], Any]] = (
    WeakKeyDictionary()
)


@contextmanager
def columnar(snapshot: Snapshot, text: str, memory_mb: int) -> Iterator[ox.QuerySolutions | None]:
    """Yield a query's complete result from the tables, or None if Oxigraph has to run it."""
    with tempfile.SpooledTemporaryFile(_SPOOLED_BYTES) as spool:
        try:
            write_rows(snapshot, text, memory_mb, spool)
        except Unsupported:
            is_answered = False
        else:
            is_answered = True
        spool.seek(0)
        rows: Any = (
            ox.parse_query_results(spool, ox.QueryResultsFormat.TSV) if is_answered else None
        )
        yield rows


def write_rows(snapshot: Snapshot, text: str, memory_mb: int, stream: IO[bytes]) -> None:
    """Write a query's result in SPARQL's TSV format.

    This can raise Unsupported even after it has written some rows.
    """
    with _executed(snapshot, text, memory_mb, as_terms=True) as (statement, cursor):
        stream.write("\t".join(f"?{name}" for name in statement.types).encode() + b"\n")
        while lines := cursor.fetchmany(10_000):
            stream.write("".join([f"{line}\n" for (line,) in lines]).encode())


def python_rows(snapshot: Snapshot, text: str, memory_mb: int) -> list[dict[str, Any]]:
    """Return a query's rows as Python values, or raise Unsupported.

    Pages use this, because building RDF terms would take longer than the query itself.
    """
    with _executed(snapshot, text, memory_mb, as_terms=False) as (statement, cursor):
        names = list(statement.types)
        rows = [
            {name: cell for name, cell in zip(names, row, strict=True) if cell is not None}
            for row in cursor.fetchall()
        ]
    for name in (name for name, type in statement.types.items() if type is Type.DECIMAL):
        for row in rows:
            if name in row:
                row[name] = Decimal(f"{row[name]}e-18")
    return rows


@contextmanager
def _executed(
    snapshot: Snapshot, text: str, memory_mb: int, as_terms: bool
) -> Iterator[tuple[Statement, Any]]:
    if len(text) > _MAX_QUERY_LENGTH:
        raise Unsupported("too long a query")
    query, names = _parsed(text)
    import duckdb

    try:
        index, database = _opened(snapshot, memory_mb)
        statement = compile_query(query, names, index, snapshot.iris, as_terms)
        with database.cursor() as cursor:
            yield statement, cursor.execute(statement.sql, statement.parameters)
    except (duckdb.Error, RecursionError) as error:
        raise Unsupported(str(error)) from None


def warm_up() -> None:
    """Load DuckDB now, so that the first query does not wait for it."""
    _parsed("SELECT (SUM(?b) AS ?n) { ?r schema:cvdNumBeds ?b FILTER(?b > 0) } ORDER BY ?n")
    with tables.connect(100) as database:
        database.execute("SELECT ?", [1])


def _parsed(text: str) -> tuple[Select, list[str]]:
    """Return a query's syntax tree, and the names of its columns in Oxigraph's order."""
    try:
        query = parse(text)
        # `parse` rejects SERVICE, so it is safe to let Oxigraph validate the query.
        empty = ox.Store().query(text, prefixes=PREFIXES)
    except (SyntaxError, RuntimeError, RecursionError) as error:
        raise Unsupported(str(error)) from None
    assert isinstance(empty, ox.QuerySolutions)
    return query, [variable.value for variable in empty.variables]


def _opened(snapshot: Snapshot, memory_mb: int) -> tuple[dict[str, tables.ParquetTable], Any]:
    """Return a snapshot's index of tables, and its DuckDB database.

    Each snapshot has its own database, so that the database's caches are freed with the snapshot.
    """
    with _opening:
        if snapshot not in _databases:
            index = tables.read_index(snapshot.path)
            if index is None:
                raise Unsupported("the snapshot has no tables")
            database = tables.connect(memory_mb)
            database.execute("SET GLOBAL parquet_metadata_cache = true")
            for name, table in index.items():
                if table.parts:
                    scan = tables.scan(snapshot.path / tables.FOLDER, table.parts)
                    database.execute(f"CREATE VIEW {name} AS FROM {scan}")
            _databases[snapshot] = index, database
        return _databases[snapshot]
