"""Answers a user's query from a remote store, with the usual guard and only the site's graphs.

The store runs most queries. If it might get one wrong, the replica copies the triples that the
query can match, and runs it itself.
"""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from typing import IO, Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.serializer import serialize
from cdc_ld.algebra.traversal import transform, walk
from cdc_ld.model.errors import StoreError
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import XSD, expand
from cdc_ld.remote.client import (
    ACCEPT_GRAPH,
    ACCEPT_TABLE,
    Client,
    RejectedError,
    TruncatedError,
    parse_table,
    without_query,
)
from cdc_ld.remote.extract import Extract, TooManyTriplesError
from cdc_ld.remote.rows import canonical
from cdc_ld.remote.scope import (
    is_join,
    is_named_graph,
    is_union_of_joins,
    no_graph,
    scoped,
)
from cdc_ld.remote.state import data_graph
from cdc_ld.settings import MB, Settings
from cdc_ld.sparql import hints
from cdc_ld.sparql.evaluate import Evaluation
from cdc_ld.sparql.extracted import from_extract
from cdc_ld.sparql.guard import checked
from cdc_ld.sparql.query import Query, QueryError, Refusal

_VIRTUOSO_FUNCTIONS = re.compile(r"\b(bif|sql):|openlinksw\.com", re.IGNORECASE)
_ONE = n.typed("1.0", XSD.decimal)
_NOT_ALLOWED = (
    "SERVICE and the store's own functions are not allowed here, and FROM can name only this "
    "site's named graphs, such as an archive."
)
# The most triples that a replica copies for one query. Copying is slow, so the limit is lower for
# a query that the store can answer instead.
_MAX_TRIPLES, _MAX_TRIPLES_OF_UNION = 250_000, 80_000
_client = cache(Client)


@contextmanager
def forwarded(site_iris: SiteIris, query: Query, settings: Settings) -> Iterator[Evaluation]:
    """Check a query, answer it from the store that `settings.endpoint` names, and yield that."""
    # The extra second lets the pool's time limit apply first.
    client = _client(settings.endpoint, settings.query_timeout + 1)
    parsed = checked(query, site_iris, settings)
    _refuse_other_than_standard(parsed, site_iris)
    chosen = _chosen_graphs(query, parsed)
    with ExitStack() as stack:
        try:
            if not (request := _request(site_iris, parsed, chosen)):
                has_other_way = not chosen and is_union_of_joins(parsed, site_iris)
                max_triples = _MAX_TRIPLES_OF_UNION if has_other_way else _MAX_TRIPLES
                try:
                    extract = Extract(client, site_iris, chosen, max_triples)
                    result = stack.enter_context(from_extract(extract, query, parsed, settings))
                except TooManyTriplesError:
                    if not has_other_way:
                        raise
                    request = scoped(parsed, site_iris), [], []
            if request:
                result = stack.enter_context(_from_store(client, *request, settings))
        except StoreError as error:
            raise _query_error(error, client) from None
        yield Evaluation(result, "remote", warnings=hints.warnings(parsed))


def _chosen_graphs(query: Query, parsed: n.ParsedQuery) -> tuple[list[str], list[str]] | None:
    """Return the default and named graphs that the request or else the query chooses, if any."""
    if query.has_dataset:
        return list(query.default_graphs), list(query.named_graphs)
    if parsed.has_dataset:
        return [g.value for g in parsed.default_graphs], [g.value for g in parsed.named_graphs]
    return None


def _request(
    site_iris: SiteIris, parsed: n.ParsedQuery, chosen: tuple[list[str], list[str]] | None
) -> tuple[n.ParsedQuery, list[str], list[str]] | None:
    """Return the query and the dataset to send, or None if the store is not to run the query."""
    nothing = [no_graph(site_iris)]
    if any(isinstance(node, n.Graph) for node in walk(parsed)):
        is_simple = not chosen and is_join(parsed, site_iris)
        return (scoped(parsed, site_iris), [], []) if is_simple else None
    # An empty list would leave the choice to the store.
    if not chosen:
        return parsed, [data_graph(site_iris)], nothing
    own = [graph for graph in dict.fromkeys(chosen[0]) if is_named_graph(site_iris, graph)]
    if len(own) > 1:  # stores differ over a triple that is in two of them
        return None
    return replace(parsed, default_graphs=(), named_graphs=()), own or nothing, nothing


@contextmanager
def _from_store(
    client: Client,
    query: n.ParsedQuery,
    default_graphs: list[str],
    named_graphs: list[str],
    settings: Settings,
) -> Iterator[Any]:
    """Run a query on the store, and yield its result."""
    is_graph = query.form in ("CONSTRUCT", "DESCRIBE")
    text = serialize(transform(query, _with_exact_division))
    accept = ACCEPT_GRAPH if is_graph else ACCEPT_TABLE
    with tempfile.TemporaryFile() as body, tempfile.TemporaryFile() as rewritten:
        client.query(text, accept, body, default_graphs, named_graphs, settings.max_result_mb * MB)
        with client.parsing():
            result, rows = _graph(body, query) if is_graph else _table(body, query, rewritten)
        client.check_row_limit(rows)
        yield result


def _query_error(error: StoreError, client: Client) -> QueryError:
    """Return a store's failure as an error for the user, without the store's URL."""
    message = str(error).replace(without_query(client.url), "The store")
    if isinstance(error, TruncatedError):
        return QueryError(f"{message} None of it is sent. Ask for less.", Refusal.TOO_COSTLY)
    return QueryError(message, Refusal.FAILED if isinstance(error, RejectedError) else Refusal.BUSY)


def _refuse_other_than_standard(query: n.ParsedQuery, site_iris: SiteIris) -> None:
    """Raise QueryError unless a query is standard SPARQL that can reach no other graph."""
    iris = (node.value for node in walk(query) if isinstance(node, ox.NamedNode))
    calls = [node.name for node in walk(query) if isinstance(node, n.Call | n.Aggregate)]
    graphs = (*query.default_graphs, *query.named_graphs)
    has_other_graph = not all(is_named_graph(site_iris, graph.value) for graph in graphs)
    if has_other_graph or any(map(_VIRTUOSO_FUNCTIONS.search, [*iris, *calls])):
        raise QueryError(_NOT_ALLOWED)
    for name in calls:
        if ":" in name and not name.startswith(expand("xsd:")):
            raise QueryError(f"The custom function <{name}> is not supported by a replica.")


def _with_exact_division(node: Any) -> Any:
    """Return a node with `* 1.0` before each `/`. Virtuoso computes 7 / 2 as 3."""
    if not isinstance(node, n.Arithmetic):
        return node
    steps = [s for step in node.steps for s in ([("*", _ONE), step] if step[0] == "/" else [step])]
    return replace(node, steps=tuple(steps))


def _table(body: IO[bytes], query: n.ParsedQuery, rewritten: IO[bytes]) -> tuple[Any, int]:
    """Return a table or boolean as the main server would write it, and its number of rows."""
    result, rows = parse_table(body), 0
    if isinstance(result, ox.QueryBoolean):
        return result, 0
    if query.form == "ASK":  # Virtuoso answers ASK with one row or none
        return ox.Store().query("ASK {}" if list(result) else "ASK { FILTER(false) }"), 0
    columns = [item.variable for item in query.select.projection]
    rewritten.write(("\t".join(map(str, columns)) + "\n").encode())
    for row in result:
        line = "\t".join("" if row[name] is None else str(canonical(row[name])) for name in columns)
        rewritten.write(f"{line}\n".encode())
        rows += 1
    rewritten.seek(0)
    return ox.parse_query_results(rewritten, ox.QueryResultsFormat.TSV), rows


def _graph(body: IO[bytes], query: n.ParsedQuery) -> tuple[Any, int]:
    """Return a graph result, and the most rows that the store can have used for it."""
    store = ox.Store()  # which also puts literals in their canonical form
    body.seek(0)
    store.load(body, ox.RdfFormat.TURTLE)
    # With DESCRIBE the store's limit counts resources, and one triple can describe two.
    rows = len(store) * (2 if query.form == "DESCRIBE" else 1)
    return store.query("CONSTRUCT WHERE { ?s ?p ?o }"), rows
