"""Runs a user's query on a remote store, with the usual guard and only on the site's graphs."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import IO, Any

import pyoxigraph as ox

from cdc_ld.model.errors import StoreError
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.remote.client import (
    ACCEPT_GRAPH,
    ACCEPT_TABLE,
    Client,
    RejectedError,
    TruncatedError,
    parse_table,
    without_query,
)
from cdc_ld.remote.rows import canonical, select, with_prefixes
from cdc_ld.remote.state import data_graph
from cdc_ld.settings import MB, Settings
from cdc_ld.sparql.evaluate import Evaluation, Result
from cdc_ld.sparql.guard import refuse_keyword, refuse_service, syntax_error
from cdc_ld.sparql.query import Query, QueryError, Refusal
from cdc_ld.sparql.tokens import masked, positions_of, unescaped, with_http_schema_iris

# The store's parser may differ from Oxigraph's, so this matches more than Oxigraph would.
_KEYWORD = r"(?<![\w?$:/#-])(%s)(?![\w:-])"
# Matches a function's whole prefix, or the start of one that a prefixed name could complete.
_VIRTUOSO_FUNCTIONS = re.compile(r"\b(bif|sql):|<(bi?f?|sq?l?)>|openlinksw\.com", re.IGNORECASE)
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
    text, base = with_http_schema_iris(query.text), f"{site_iris.base}/"
    empty_result = _checked(text, query, base)
    is_graph = isinstance(empty_result, ox.QueryTriples)
    text = _with_exact_division(text, base)
    with tempfile.TemporaryFile() as body, tempfile.TemporaryFile() as rewritten:
        try:
            accept, max_bytes = (
                ACCEPT_GRAPH if is_graph else ACCEPT_TABLE,
                settings.max_result_mb * MB,
            )
            dataset = _dataset(client, site_iris, query)
            based = "" if _has_keyword("BASE", text) else f"BASE <{base}> "
            client.query(based + with_prefixes(text), accept, body, *dataset, max_bytes)
            with client.parsing():
                result, rows = (
                    _graph(body, text) if is_graph else _table(body, empty_result, rewritten)
                )
            client.check_row_limit(rows)
        except StoreError as error:
            raise _query_error(error, client) from None
        yield Evaluation(result, "remote")


def _query_error(error: StoreError, client: Client) -> QueryError:
    """Return a store's failure as an error for the user, without the store's URL."""
    message = str(error).replace(without_query(client.url), "The store")
    if isinstance(error, TruncatedError):
        return QueryError(f"{message} None of it is sent. Ask for less.", Refusal.TOO_COSTLY)
    return QueryError(message, Refusal.FAILED if isinstance(error, RejectedError) else Refusal.BUSY)


def _dataset(client: Client, site_iris: SiteIris, query: Query) -> tuple[list[str], list[str]]:
    """Return the default and named graphs for a query, which are always the site's own."""
    data, own = [data_graph(site_iris)], [site_iris.curation_graph]
    if query.has_dataset or _has_keyword("GRAPH", query.text):
        own += [row["g"].value for row in select(client, "SELECT ?g { ?s cap:archive ?g }", data)]
    if not query.has_dataset:
        return data, own
    nothing = [f"{site_iris.base}/#nothing"]  # an empty list would leave the choice to the store
    return (
        [graph for graph in query.default_graphs if graph in own] or nothing,
        [graph for graph in query.named_graphs if graph in own] or nothing,
    )


def _has_keyword(keyword: str, text: str) -> bool:
    """Return whether a keyword is in the text, outside IRIs, strings and comments."""
    return bool(re.search(_KEYWORD % keyword, masked(unescaped(text)), re.IGNORECASE))


def _checked(text: str, query: Query, base: str) -> Result:
    """Return a query's result on an empty store, which shows its form and its columns.

    Raise QueryError unless it is standard SPARQL that can reach no other server or graph.
    """
    refuse_service(text, base)
    refuse_keyword("from", text, base, _NOT_ALLOWED)
    if _has_keyword("SERVICE|FROM|DEFINE", text) or _VIRTUOSO_FUNCTIONS.search(unescaped(text)):
        raise QueryError(_NOT_ALLOWED)
    try:
        return ox.Store().query(text, base_iri=base, prefixes=PREFIXES)
    except SyntaxError as error:
        raise syntax_error(query.text, error) from None
    except RuntimeError as error:  # a function that is not SPARQL's
        raise QueryError(f"{error}.") from None


def _with_exact_division(text: str, base: str) -> str:
    """Return the query with `* 1.0` before each `/` that divides.

    Virtuoso computes 7 / 2 as 3, but 7 * 1.0 / 2 as 3.5. A `/` in a property path is left alone,
    because the changed query does not parse.
    """
    for position in reversed(positions_of("/", text)):
        changed = f"{text[:position]} * 1.0 {text[position:]}"
        with suppress(SyntaxError):
            ox.Store().query(changed, base_iri=base, prefixes=PREFIXES)
            text = changed
    return text


def _table(body: IO[bytes], empty_result: Any, rewritten: IO[bytes]) -> tuple[Any, int]:
    """Return a table or boolean as the main server would write it, and its number of rows."""
    result, rows = parse_table(body), 0
    if isinstance(result, ox.QueryBoolean):
        return result, 0
    if isinstance(empty_result, ox.QueryBoolean):  # Virtuoso answers ASK with one row or none
        return ox.Store().query("ASK {}" if list(result) else "ASK { FILTER(false) }"), 0
    columns = empty_result.variables
    rewritten.write(("\t".join(map(str, columns)) + "\n").encode())
    for row in result:
        line = "\t".join("" if row[name] is None else str(canonical(row[name])) for name in columns)
        rewritten.write(f"{line}\n".encode())
        rows += 1
    rewritten.seek(0)
    return ox.parse_query_results(rewritten, ox.QueryResultsFormat.TSV), rows


def _graph(body: IO[bytes], text: str) -> tuple[Any, int]:
    """Return a graph result, and the most rows that the store can have used for it."""
    store = ox.Store()  # which also puts literals in their canonical form
    body.seek(0)
    store.load(body, ox.RdfFormat.TURTLE)
    # With DESCRIBE the store's limit counts resources, and one triple can describe two.
    rows = len(store) * (2 if _has_keyword("DESCRIBE", text) else 1)
    return store.query("CONSTRUCT WHERE { ?s ?p ?o }"), rows
