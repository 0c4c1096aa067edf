"""Runs a user's query on a snapshot, in this process."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyoxigraph as ox

from cdc_ld.columnar.engine import columnar
from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.settings import Settings
from cdc_ld.sparql.guard import refuse_service, syntax_error
from cdc_ld.sparql.query import Query, QueryError, Refusal
from cdc_ld.sparql.tokens import with_http_schema_iris
from cdc_ld.store.snapshot import Snapshot

Result = ox.QuerySolutions | ox.QueryBoolean | ox.QueryTriples


@dataclass(frozen=True, slots=True)
class Evaluation:
    """A query's result, and the name of the engine that computed it."""

    result: Result
    engine: str


@contextmanager
def evaluated(snapshot: Snapshot, query: Query, settings: Settings) -> Iterator[Evaluation]:
    """Run a query on DuckDB if possible, or else on Oxigraph, and yield its result.

    Results are lazy, so read them inside the block. A failure there also becomes a QueryError.
    """
    text, base = with_http_schema_iris(query.text), f"{snapshot.iris.base}/"
    refuse_service(text, base)
    try:
        if settings.columnar and not query.has_dataset:
            with columnar(snapshot, text, settings.columnar_memory_mb) as rows:
                if rows is not None:
                    yield Evaluation(rows, "duckdb")
                    return
        result = snapshot.store.query(text, base_iri=base, prefixes=PREFIXES, **_dataset(query))
        yield Evaluation(result, "oxigraph")
    except SyntaxError as error:
        raise syntax_error(query.text, error) from None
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
