"""Runs a user's query on a remote store, with the usual guard and only on the site's graphs."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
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
from cdc_ld.remote.rows import canonical, select
from cdc_ld.remote.state import data_graph
from cdc_ld.settings import MB, Settings
from cdc_ld.sparql import hints
from cdc_ld.sparql.evaluate import Evaluation
from cdc_ld.sparql.guard import checked
from cdc_ld.sparql.query import Query, QueryError, Refusal

_VIRTUOSO_FUNCTIONS = re.compile(r"\b(bif|sql):|openlinksw\.com", re.IGNORECASE)
_ONE = n.typed("1.0", XSD.decimal)
_NOT_ALLOWED = (
    "SERVICE, FROM and the store's own functions are not allowed here. To choose a graph, use "
    "GRAPH or the parameter default-graph-uri."
)
_client = cache(Client)


@contextmanager
def forwarded(site_iris: SiteIris, query: Query, settings: Settings) -> Iterator[Evaluation]:
    """Check a query, run it on the store that `settings.endpoint` names, and yield its result."""
    # The extra second lets the pool's time limit apply first.
    client = _client(settings.endpoint, settings.query_timeout + 1)
    parsed = checked(query, site_iris, settings)
    _refuse_other_than_standard(parsed)
    is_graph = parsed.form in ("CONSTRUCT", "DESCRIBE")
    text = serialize(transform(parsed, _with_exact_division))
    with tempfile.TemporaryFile() as body, tempfile.TemporaryFile() as rewritten:
        try:
            accept, max_bytes = (
                ACCEPT_GRAPH if is_graph else ACCEPT_TABLE,
                settings.max_result_mb * MB,
            )
            dataset = _dataset(client, site_iris, query, parsed)
            client.query(text, accept, body, *dataset, max_bytes)
            with client.parsing():
                result, rows = _graph(body, parsed) if is_graph else _table(body, parsed, rewritten)
            client.check_row_limit(rows)
        except StoreError as error:
            raise _query_error(error, client) from None
        yield Evaluation(result, "remote", warnings=hints.warnings(parsed))


def _query_error(error: StoreError, client: Client) -> QueryError:
    """Return a store's failure as an error for the user, without the store's URL."""
    message = str(error).replace(without_query(client.url), "The store")
    if isinstance(error, TruncatedError):
        return QueryError(f"{message} None of it is sent. Ask for less.", Refusal.TOO_COSTLY)
    return QueryError(message, Refusal.FAILED if isinstance(error, RejectedError) else Refusal.BUSY)


def _dataset(
    client: Client, site_iris: SiteIris, query: Query, parsed: n.ParsedQuery
) -> tuple[list[str], list[str]]:
    """Return the default and named graphs for a query, which are always the site's own."""
    data, own = [data_graph(site_iris)], [site_iris.curation_graph]
    if query.has_dataset or any(isinstance(node, n.Graph) for node in walk(parsed)):
        own += [row["g"].value for row in select(client, "SELECT ?g { ?s cap:archive ?g }", data)]
    if not query.has_dataset:
        return data, own
    nothing = [f"{site_iris.base}/#nothing"]  # an empty list would leave the choice to the store
    return (
        [graph for graph in query.default_graphs if graph in own] or nothing,
        [graph for graph in query.named_graphs if graph in own] or nothing,
    )


def _refuse_other_than_standard(query: n.ParsedQuery) -> None:
    """Raise QueryError unless a query is standard SPARQL that can reach no other graph."""
    iris = (node.value for node in walk(query) if isinstance(node, ox.NamedNode))
    calls = [node.name for node in walk(query) if isinstance(node, n.Call | n.Aggregate)]
    if query.has_dataset or any(map(_VIRTUOSO_FUNCTIONS.search, [*iris, *calls])):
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
