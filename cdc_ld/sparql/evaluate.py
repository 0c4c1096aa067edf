"""Runs a user's query on a snapshot, in this process."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

import pyoxigraph as ox

from cdc_ld.algebra.nodes import Group, ParsedQuery, Select
from cdc_ld.algebra.serializer import serialize
from cdc_ld.columnar.engine import answer_chunks
from cdc_ld.columnar.sql import Unsupported
from cdc_ld.settings import Settings
from cdc_ld.sparql import hints
from cdc_ld.sparql.guard import checked
from cdc_ld.sparql.query import Query, QueryError, Refusal, result_too_large
from cdc_ld.sparql.rewriting import on_oxigraph
from cdc_ld.store.snapshot import Snapshot

Result = ox.QuerySolutions | ox.QueryBoolean | Iterator[ox.Triple]

_SPOOLED_BYTES = 8 << 20
_SPOOL_OVERHEAD = 6
"""The spool has each literal's datatype, so it can be about this many times as long as CSV."""


@dataclass(frozen=True, slots=True)
class Evaluation:
    """A query's result, and how it came about."""

    result: Result
    engine: str
    fallback: str = ""
    """Why the columnar engine did not answer."""
    warnings: tuple[str, ...] = ()


@contextmanager
def evaluated(
    snapshot: Snapshot, query: Query, settings: Settings, max_bytes: float = math.inf
) -> Iterator[Evaluation]:
    """Run a query on DuckDB if possible, or else on Oxigraph, and yield its result.

    Results are lazy, so read them inside the block. A failure there also becomes a QueryError.
    So does a result that is sure to be larger than `max_bytes` in every format.
    """
    parsed = checked(query, snapshot.iris, settings)
    with evaluated_algebra(snapshot, query, parsed, settings, max_bytes) as evaluation:
        yield evaluation


@contextmanager
def evaluated_algebra(
    snapshot: Snapshot, query: Query, parsed: ParsedQuery, settings: Settings, max_bytes: float
) -> Iterator[Evaluation]:
    """Do as `evaluated` does, for a query that has passed the guard as `parsed`."""
    with _errors_as_query_error(), tempfile.SpooledTemporaryFile(_SPOOLED_BYTES) as spool:
        try:
            if not settings.columnar:
                raise Unsupported("the columnar engine is turned off")
            if query.has_dataset:
                raise Unsupported("it chooses its own graphs")
            for chunk in answer_chunks(snapshot, parsed, settings.columnar_memory_mb):
                if spool.tell() + spool.write(chunk) > max_bytes * _SPOOL_OVERHEAD:
                    raise result_too_large(int(max_bytes))
            engine, fallback = "duckdb", ""
        except Unsupported as reason:
            engine, fallback = "oxigraph", str(reason)
        result: Result
        if fallback:
            result = on_oxigraph(snapshot.graph.verify(), parsed, **_dataset(query))
        else:
            result = _read_answer(snapshot, parsed, spool)
        yield Evaluation(result, engine, fallback, hints.warnings(parsed))


def _read_answer(snapshot: Snapshot, query: ParsedQuery, answer: IO[bytes]) -> Result:
    """Return the result that the columnar engine has written."""
    answer.seek(0)
    if query.form == "CONSTRUCT":
        return (quad.triple for quad in ox.parse(answer, ox.RdfFormat.TURTLE, lenient=True))
    if query.form == "DESCRIBE":
        named = [term for term in query.described if isinstance(term, ox.NamedNode)]
        iris = tuple(dict.fromkeys([*named, *(ox.NamedNode(i.decode()[1:-2]) for i in answer)]))
        lookup = ParsedQuery("DESCRIBE", Select((), Group()), described=iris)
        return snapshot.graph.verify().query(serialize(lookup))
    return ox.parse_query_results(answer, ox.QueryResultsFormat.TSV)


@contextmanager
def _errors_as_query_error() -> Iterator[None]:
    try:
        yield
    except SyntaxError as error:  # its position would be one in the rewritten text
        raise QueryError(
            f"Oxigraph cannot run this query: {error.msg.partition(': ')[2]}"
        ) from None
    except BrokenPipeError:
        raise
    except (OSError, RuntimeError) as error:
        if "is not supported" in str(error):  # a function that Oxigraph lacks
            raise QueryError(f"{error}.") from None
        if str(error).startswith(("RDF/XML", "JSON-LD")):  # a triple that the syntax cannot hold
            raise QueryError(f"{error}. Ask for Turtle.", Refusal.NOT_ACCEPTABLE) from None
        raise QueryError(f"The query failed: {error}", Refusal.FAILED) from None


def _dataset(query: Query) -> dict[str, Any]:
    """Return the arguments that give Oxigraph the query's default and named graphs."""
    if not query.has_dataset:
        return {}
    try:
        return {
            "default_graph": [ox.NamedNode(iri) for iri in dict.fromkeys(query.default_graphs)],
            "named_graphs": [ox.NamedNode(iri) for iri in dict.fromkeys(query.named_graphs)],
        }
    except ValueError as error:
        raise QueryError(f"A graph of the dataset is named by no valid IRI: {error}.") from None
